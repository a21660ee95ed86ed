"""Tables and designs as engineers of many fields write them, each with what its author meant."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import fslhd_gpu as fslhd
from fslhd_gpu import Category, Integer, Levels, Log, LogNormal, Normal, Real, Triangular

TABLES = {
    "aerodynamics": (
        "Design Variable,Symbol,Lower Bound,Baseline,Upper Bound,Unit\n"
        "Sweep angle,L,20,28,35,deg\nAspect ratio,AR,7,9.5,12,-\n",
        {"Sweep angle": Real(20, 35), "Aspect ratio": Real(7, 12)},
    ),
    "hydrology": (
        "parnme,partrans,parlbnd,parubnd\nhk1,log,0.01,100\nrch,none,0.5,1.5\n",
        {"hk1": Log(0.01, 100), "rch": Real(0.5, 1.5)},
    ),
    "machine learning": (
        "hyperparameter,dtype,low,high,log,choices\nlr,float,1e-5,1e-2,TRUE,\nlayers,int,2,8,FALSE,\n"
        "optimizer,categorical,,,,\"['adam', 'sgd']\"\n",
        {"lr": Log(1e-5, 1e-2), "layers": Integer(2, 8), "optimizer": Category(["adam", "sgd"])},
    ),
    "structures": (
        "Random variable,Distribution,Mean,Std. Dev.\nYield stress [MPa],Normal,355,25\n"
        "Load (kN),Gaussian,120,18\n",
        {"Yield stress [MPa]": Normal(355, 25), "Load (kN)": Normal(120, 18)},
    ),
    "cost risk": (
        "Item,Minimum,Most Likely,Maximum\nExcavation,10,14,25\nConcrete,40,45,70\n",
        {"Excavation": Triangular(10, 25, 14), "Concrete": Triangular(40, 70, 45)},
    ),
    "chemistry": (
        "Factor,Low (-1),Center (0),High (+1)\nTemperature,60,75,90\npH,4,5.5,7\n",
        {"Temperature": Real(60, 90), "pH": Real(4, 7)},
    ),
    "moulding, in German": (
        "Parameter;Einheit;Untergrenze;Obergrenze\nDruck;bar;450,5;900\nKühlzeit;s;7,5;20\n",
        {"Druck": Real(450.5, 900), "Kühlzeit": Real(7.5, 20)},
    ),
    "buildings": (
        "Input,Range,Units\nWall U-value,0.15 - 0.6,W/m2K\nSetpoint,18 to 23,C\nAzimuth,-45..45,deg\n",
        {"Wall U-value": Real(0.15, 0.6), "Setpoint": Real(18, 23), "Azimuth": Real(-45, 45)},
    ),
    "circuits": (
        "name\tvalues\ncorner\tss, tt, ff\nvdd\t1.62, 1.8, 1.98\n",
        {"corner": Category(["ss", "tt", "ff"]), "vdd": Levels([1.62, 1.8, 1.98])},
    ),
    "batteries": (
        "Cell study v3,,\n,porosity,thickness\nunit,-,um\nmin,0.25,40\nmax,0.45,120\n",
        {"porosity": Real(0.25, 0.45), "thickness": Real(40, 120)},
    ),
    "epidemiology": (
        "#,param,min,max,source\n1,beta,0.1,0.5,Smith 2020\n2,gamma,0.05,0.2,assumed\n",
        {"beta": Real(0.1, 0.5), "gamma": Real(0.05, 0.2)},
    ),
    "reservoirs": (
        "name dist p1 p2\nperm lognormal 4.5 0.8\nporo uniform 0.1 0.3\n",
        {"perm": LogNormal(4.5, 0.8), "poro": Real(0.1, 0.3)},
    ),
    "gearboxes": (
        "Variable,From,To,Increment\nGeometry,,,\nteeth,17,41,2\nmodule,1,3,0.25\n",
        {"teeth": Real(17, 41, step=2), "module": Real(1, 3, step=0.25)},
    ),
    "climate": (
        "| parameter | min | max |\n|---|---|---|\n| entrainment | 0.6 | 9 |\n| albedo | 0.5 | 0.65 |\n",
        {"entrainment": Real(0.6, 9), "albedo": Real(0.5, 0.65)},
    ),
}
FACTORS = {"gap": (0, 8), "speed": (100, 500)}
VALUES = [[1, 350], [3, 150], [5, 450], [7, 250]]
DESIGNS = {
    "a solver's log": "Run #,gap [mm],speed [rpm],status,drag\n1,1,350,ok,0.3\n2,3,150,failed,\n"
    "3,5,450,ok,0.5\n4,7,250,ok,0.1\n",
    "NumPy's savetxt": "# speed gap\n3.5e+02 1.0e+00\n1.5e+02 3.0e+00\n4.5e+02 5.0e+00\n2.5e+02 7.0e+00\n",
    "a statistics package": "StdOrder,RunOrder,Blocks,Gap,Speed\n1,3,1,1,350\n2,1,1,3,150\n3,4,1,5,450\n"
    "4,2,1,7,250\n",
    "units under the names": "case,gap,speed\n,mm,rpm\nDP0,1,350\nDP1,3,150\nDP2,5,450\nDP3,7,250\n",
    "a laboratory's sheet": "Rig 2 - plan;;\nVersuch;gap;speed\nV1;1,0;350,0\nV2;3,0;150,0\nV3;5,0;450,0\n"
    "V4;7,0;250,0\n",
    "a matrix from MATLAB": "   1.0000000e+00   3.5000000e+02\n   3.0000000e+00   1.5000000e+02\n"
    "   5.0000000e+00   4.5000000e+02\n   7.0000000e+00   2.5000000e+02\n",
}


@pytest.fixture(autouse=True)
def _quietly(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        yield


@pytest.mark.parametrize(("text", "meant"), TABLES.values(), ids=TABLES)
def test_a_factor_table(text, meant):
    Path("f.csv").write_text(text, encoding="utf-8")
    assert list(fslhd.read_factors("f.csv").items()) == list(meant.items())


@pytest.mark.parametrize("text", DESIGNS.values(), ids=DESIGNS)
def test_a_design(text):
    Path("d.csv").write_text(text, encoding="utf-8")
    design = fslhd.Design.read_csv("d.csv", FACTORS)
    np.testing.assert_array_equal(design.values, VALUES)
    assert design.faults() == []
