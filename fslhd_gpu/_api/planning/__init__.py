"""The private steps from a call's keywords to a design: its template, its start and its search."""
