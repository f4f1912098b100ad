"""Made-up GRIB files, which ecCodes writes in the layouts of the weather services."""

import ambiance
import eccodes
import numpy as np

U, V, GEOPOTENTIAL, HEIGHT, GEOMETRIC, TEMPERATURE = (2, 2), (2, 3), (3, 4), (3, 5), (3, 6), (0, 0)
GROUND, TROPOPAUSE, ISOBARIC, ABOVE_GROUND, HYBRID = 1, 7, 100, 103, 105
PRESSURES = (1000, 925, 850, 700, 500)
STANDARD = ambiance.Atmosphere.from_pressure(100.0 * np.array(PRESSURES)).h


def corner(which, latitude, longitude):
    return {
        f"latitudeOf{which}GridPointInDegrees": float(latitude),
        f"longitudeOf{which}GridPointInDegrees": float(longitude),
    }


def regular(first, last, step):
    return {
        "Ni": round((last[1] - first[1]) % 360 / step) + 1,
        "Nj": round(abs(last[0] - first[0]) / step) + 1,
        **corner("First", *first),
        **corner("Last", *last),
        **dict.fromkeys(["iDirectionIncrementInDegrees", "jDirectionIncrementInDegrees"], step),
        "scanningMode": 64 * (last[0] > first[0]),
    }


def projected(template, first, step, size, **keys):
    return {
        "gridDefinitionTemplateNumber": template,
        "shapeOfTheEarth": 6,
        **dict(zip(["Nx", "Ny"], size, strict=True)),
        **corner("First", *first),
        **dict.fromkeys(["DxInMetres", "DyInMetres"], float(step)),
        "scanningMode": 64,
        "resolutionAndComponentFlags": 8,
    } | keys


def hrrr(first=(21.138123, 237.280472), step=3000, size=(1799, 1059), **keys):
    cone = dict.fromkeys(["LaDInDegrees", "Latin1InDegrees", "Latin2InDegrees"], 38.5)
    return projected(30, first, step, size, LoVInDegrees=262.5, **cone, **keys)


class Writer:
    """Makes the messages of one grid. Their run is that of 2026-07-01 06:00."""

    def __init__(self, grid, **keys):
        self.sample = eccodes.codes_grib_new_from_samples("GRIB2")
        for key, value in {"centre": 7, "dataDate": 20260701, "dataTime": 600, **grid}.items():
            eccodes.codes_set(self.sample, key, value)
        self.shape = tuple(eccodes.codes_get(self.sample, key) for key in ("Nj", "Ni"))
        eccodes.codes_set(self.sample, "numberOfDataPoints", int(np.prod(self.shape)))
        eccodes.codes_set_values(self.sample, np.arange(np.prod(self.shape), dtype=float))
        self.latitude, self.longitude = (
            eccodes.codes_get_array(self.sample, key).reshape(self.shape)
            for key in ("latitudes", "longitudes")
        )
        self.keys = keys

    def message(self, parameter, surface, level, hour, values, **keys):
        """`level` is in hPa or metres, and `hour` counts from 09:00."""
        handle, values = eccodes.codes_clone(self.sample), np.broadcast_to(values, self.shape)
        keys = {
            "parameterCategory": parameter[0],
            "parameterNumber": parameter[1],
            "typeOfFirstFixedSurface": surface,
            "scaleFactorOfFirstFixedSurface": 0,
            "scaledValueOfFirstFixedSurface": level * (100 if surface == ISOBARIC else 1),
            "forecastTime": 3 + hour,
            "bitsPerValue": 20,
            "bitmapPresent": int(np.isnan(values).any()),
        } | keys
        for key, value in (keys | self.keys).items():
            eccodes.codes_set(handle, key, value)
        eccodes.codes_set_values(handle, np.nan_to_num(values, nan=9999).astype(float).ravel())
        content = eccodes.codes_get_message(handle)
        eccodes.codes_release(handle)
        return content

    def winds(self, surface, level, hour, north, east, **keys):
        parts = (U, east), (V, north)
        return [self.message(name, surface, level, hour, part, **keys) for name, part in parts]


def in_one_message(first, second):
    """As NCEP joins u and v: the second's sections 4 to 7 follow the first's."""
    handle = eccodes.codes_new_from_message(second)
    start = eccodes.codes_get(handle, "offsetSection4")
    eccodes.codes_release(handle)
    body = first[16:-4] + second[start:]
    return first[:8] + (16 + len(body)).to_bytes(8) + body


def saved(path, messages):
    path.write_bytes(b"".join(messages))
    return path
