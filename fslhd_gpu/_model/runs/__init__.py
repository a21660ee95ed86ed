"""The record of runs in a user's units, and its inspection."""
