"""Eurostat, the ECB, the OECD and the BIS on loopback: their addresses, layouts and errors, with invented numbers."""

import itertools
import zlib

import numpy as np
import pandas as pd

ACTIVITY = "freq indic_bt nace_r2 s_adj unit geo"
DIMENSIONS = {
    "namq_10_gdp": "freq unit s_adj na_item geo",
    "sts_inpr_m": ACTIVITY,
    "sts_copr_m": ACTIVITY,
    "sts_trtu_m": ACTIVITY,
    "une_rt_m": "freq s_adj age unit sex geo",
    "ei_bssi_m_r2": "freq indic s_adj geo",
    "FM": "FREQ REF_AREA CURRENCY PROVIDER_FM INSTRUMENT_FM PROVIDER_FM_ID DATA_TYPE_FM",
    "EXR": "FREQ CURRENCY CURRENCY_DENOM EXR_TYPE EXR_SUFFIX",
    "WS_EER": "FREQ EER_TYPE EER_BASKET REF_AREA",
    "OECD.SDD.STES,DSD_STES@DF_CLI,4.1": (
        "REF_AREA FREQ MEASURE UNIT_MEASURE ACTIVITY ADJUSTMENT TRANSFORMATION TIME_HORIZ METHODOLOGY"
    ),
}
FORMATS = {"eurostat": "SDMX-CSV", "ecb": "csvdata", "oecd": "csvfile", "bis": "csv"}
MONTHS = pd.period_range("2000-01", "2025-11", freq="M")


def fault(code, text):
    return f"<S:Fault><faultcode>{code}</faultcode><faultstring>{text}</faultstring></S:Fault>".encode()


def levels(key, frequency):
    """Industrial production drives GDP; every other series is a random walk."""
    if frequency == "Q":
        industry = levels("M.PRD.B-D.SCA.I21.EA21", "M").set_axis(MONTHS)
        gdp = industry.groupby(MONTHS.asfreq("Q")).mean()[:-1] * 1000
        gdp *= 1 + np.random.default_rng(0).normal(0, 0.001, len(gdp))
        return gdp.set_axis(gdp.index.strftime("%Y-Q%q"))
    periods = (MONTHS if frequency == "M" else pd.bdate_range("2000-01-03", "2025-12-12")).astype(str)
    steps = np.random.default_rng(zlib.crc32(key.encode())).normal(0, 0.005, len(periods))
    return pd.Series(100 * np.exp(steps.cumsum()), periods)


def sdmx_csv(service, flow, key):
    tables = []
    for codes in itertools.product(*(part.split("+") for part in key.split("."))):
        dimensions = dict(zip(DIMENSIONS[flow].split(), codes, strict=True))
        values = levels(".".join(codes), dimensions.get("freq") or dimensions["FREQ"])
        before, after = {
            "eurostat": ({"DATAFLOW": f"ESTAT:{flow.upper()}(1.0)", "LAST UPDATE": "12/12/25 11:00:00"}, "OBS_FLAG"),
            "ecb": ({"KEY": ".".join([flow, *codes])}, "OBS_STATUS"),
            "bis": ({}, "OBS_STATUS"),
        }.get(service, ({"DATAFLOW": "OECD.SDD.STES:DSD_STES@DF_CLI(4.1)"}, "OBS_STATUS"))
        observations = {"TIME_PERIOD": values.index, "OBS_VALUE": values.to_numpy().round(4)}
        tables.append(pd.DataFrame(before | dimensions | observations | {after: "p" if service == "eurostat" else "A"}))
    return pd.concat(tables).to_csv(index=False).encode()


def serve_sdmx(publisher, service, queries):
    """At /SERVICE/data/DATAFLOW/KEY. A service that is not known goes by the Accept header alone."""

    def answer(request):
        flow, key = request.path.partition("?")[0].split("/")[-2:]
        accept = request.headers["Accept"]
        if service == "ecb" and accept != "text/csv":
            return request.reply(b"", 406)
        if key.count(".") + 1 != len(DIMENSIONS[flow].split()):
            return request.reply(fault(140, "INVALID_QUERY_NB_FILTERS"), 400)
        if service in FORMATS:
            wants_csv = request.query.get("format") == FORMATS[service]
        else:
            wants_csv = accept.startswith("application/vnd.sdmx.data+csv")
        return request.reply(sdmx_csv(service, flow, key) if wants_csv else b"<?xml version='1.0'?><GenericData/>")

    publisher.routes |= {f"/{service}/data/{query}": answer for query in queries}
