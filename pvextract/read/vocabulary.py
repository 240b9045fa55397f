"""The words of headings and labels, in lower case and without accents."""


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# For each field: names that leave no doubt, then names that count only if there is no better one.
NAMES = {
    "device_id": (
        "device devicename moduleid modulename panelid dut dutid modulid moduleidentifier",
        "module modul modulo panel sampleid samplename moduleno modulenumber moduleserial modid "
        "panelno deviceno asset assetid cellid cellname",
    ),
    "site": ("siteid sitename plantid plantname stationname", "plant station anlage planta"),
    "inverter": (
        "inverterid invertername inverterno inverternumber invertersn inverterserial inv invid "
        "inverterserialnumber wechselrichter wr inversor onduleur",
        "",
    ),
    "serial": ("serialnumber serialno sn esn seriennummer", ""),
    "combiner": ("combinerid combinerbox combinerno combinername cb scb", ""),
    "mppt": ("mpptid mpptno mpptnumber", ""),
    "string": (
        "stringid stringname",
        "stringno stringnumber strang pvstring pvinput input inputid inputno dcinput "
        "pv port eingang",
    ),
    "channel": ("channelid channelno ch kanal", ""),
    "timestamp": (
        "datetime dateandtime measuredat tmst zeitstempel datumzeit datumuhrzeit fechahora "
        "fechayhora dateheure horodatage dataora unixtime epoch testdatetime localdatetime "
        "measuredon",
        "ts starttime sweeptime stamp",
    ),
    "date": ("datum fecha testdate", "day"),
    "time": ("zeit uhrzeit hora heure ora testtime timeofday localtime", ""),
    "timezone": ("tz utcoffset gmtoffset tzoffset", ""),
    "sweep": (
        "sweepid sweepno sweepnumber sweepindex curve curveid curveno curvenumber trace traceid "
        "scan scanid measurementid testid testno testnumber",
        "",
    ),
    "voltage": (
        "v u volt volts voltages spannung tension tensione tensao voltaje vpv upv vmeas umeas 电压",
        "vm vraw uraw vmod umod vdc udc vout vload",
    ),
    "current": (
        "i amp amps ampere amperes currents strom courant corriente corrente intensidad ipv imeas "
        "电流",
        "a im curr iraw imod idc iout iload j currentdensity stromdichte",
    ),
    "poa_global": (
        "poa gpoa epoa poairradiance irradiancepoa planeofarrayirradiance planeofarray gti gtilt "
        "inplaneirradiance planeirradiance globaltiltedirradiance gi gmod",
        "irradiance irr irrad g e ee geff eeff effectiveirradiance solarirradiance einstrahlung "
        "bestrahlungsstarke irradiancia irradiacion irraggiamento eclairement radiation "
        "solarradiation pyranometer",
    ),
    "temp_module": (
        "tmod tmodule tm modtemp tempmod moduletemp moduletemperature temperaturemodule tbom "
        "tback tempback backtemp backofmoduletemperature backsheettemperature paneltemp tpanel "
        "paneltemperature modt tpv modultemperatur tmodul temperaturamodulo temperaturadelmodulo "
        "modulet tempmodulo backofmoduletemp backsheettemp modulebacktemp modulebacktemperature "
        "modulesurfacetemperature",
        "temp temperature temperatur temperatura",
    ),
    "temp_cell": (
        "tcell tc celltemp celltemperature temperaturecell zelltemperatur temperaturacelda",
        "",
    ),
    "tracer_i_sc": ("isc shortcircuitcurrent", "ishort jsc"),
    "tracer_v_oc": ("voc uoc opencircuitvoltage", "vopen"),
    "tracer_p_mp": ("pmp pmpp pmax maxpower maximumpower peakpower", ""),
    "area": ("cellarea activearea devicearea aperturearea flache", ""),
}
# Names of a density, which say nothing without their unit.
DENSITIES = _set("j jsc currentdensity stromdichte")

# The headings of a date or a time that is split over several columns.
STAMP_PARTS = {
    "year": _set("year yr yyyy yy jahr ano anio annee anno"),
    "month": _set("month mon mo mm monat mes mois mese"),
    "day": _set("day dy dd tag dia jour giorno"),
    "hour": _set("hour hh stunde hora heure ora"),
    "minute": _set("minute min mi mn minuto"),
    "second": _set("second sec ss sekunde segundo seconde secondo"),
    "half": _set("ampm"),
}

# Words that add nothing, as in "Measured voltage". OPC is "at operating conditions".
FILLERS = _set(
    "raw meas measured measurement curve data value values list array points iv pv dc "
    "avg mean in of front opc"
)
OWNERS = _set("module string panel cell")
# Words that tell two sweeps of one device apart.
SWEEP_WORDS = _set("forward fwd fw for reverse rev rv backward bw up down light dark")

# A longer heading has a field's meaning if it has one of the field's words,
FIELD_WORDS = {
    "timestamp": _set("timestamp timestamps datetime stamp"),
    "temp_module": _set("temp temperature temperatur temperatura tmod"),
    "poa_global": _set(
        "poa gpoa gti irradiance irradiances irrad irr einstrahlung irradiancia irraggiamento"
    ),
    "area": _set("area"),
    "voltage": _set("voltage voltages volt volts spannung tension tensione tensao voltaje"),
    "current": _set("current currents amps strom courant corriente corrente"),
}
# or one of these together with its unit,
WORDS_WITH_UNIT = {
    "temp_module": _set("t rtd"),
    "poa_global": _set("g e intensity illumination"),
    "voltage": _set("v u"),
    "current": _set("i j"),
}
# and none that makes it something else: a statistic, a setting, a key point or a computed value.
NOT_MEASURED = _set(
    "uncertainty unc error err std stdev stddev deviation dev change delta residual sum total "
    "range limit compliance resolution start stop end step set setpoint setting settings target "
    "max min maximum minimum peak mp mpp oc sc open short nominal rated "
    "cal calib calibration check offset gain coeff coefficient factor status flag unit units "
    "stc corr corrected translated normalized normalised fit fitted model simulated predicted "
    "batt battery supply grid ac logger export exported updated modified upload uploaded install"
)
_OTHER_DEVICE = _set("ref reference refcell monitor sensor pyra pyranometer")
NOT_OF_FIELD = {
    "voltage": _OTHER_DEVICE | {"shunt"},
    "current": _OTHER_DEVICE,
    "area": _OTHER_DEVICE,
    "temp_module": _set("ref reference refcell monitor amb ambient air inverter cabinet"),
    "poa_global": _set(
        "ghi dni dhi gh horiz horizontal diff diffuse direct beam rear back backside albedo "
        "trasera posterior ruckseite arriere retro "
        "reflected ground uv ir longwave p power pmax pmp pmpp"
    ),
}
MODULE_WORDS = _set("module mod modul modulo tmod panel pv back backsheet bom dut sample")
