"""Query a study's artifacts with xarray. After `make demo`: python query_artifacts.py demo.zarr"""

import sys

import xarray as xr

import myoguard

store = myoguard.open_store(sys.argv[1])
where = {"study": "demo", "subject": "1", "contaminant": "mains", "case": 13}

spoiled = store.artifact("features", method="tvarma", **where)
clean = store.artifact("features", method="tvarma", study="demo", subject="1")
growth = (spoiled.features / clean.features).sel(feature="RMS").mean("window")
print("RMS with mains on case 13, over clean RMS:", growth.to_pandas().round(1).to_dict())

detected = store.artifact("detect", method="guard", **where)
distrusted = (detected.fault > 0.5).mean("window")
print("Share of windows that guard distrusts:", distrusted.to_pandas().round(2).to_dict())

# Every artifact is a plain Zarr group, which needs no myoguard to read.
path = store.artifact("score", method="guard", **where).attrs["path"]
confusion = xr.open_zarr(path).confusion.sum("scenario")
print("guard's confusions over all scenarios (simulated data):", confusion.to_pandas(), sep="\n")
