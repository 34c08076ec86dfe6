"""The EIC codes of Europe's bidding zones and German control areas, as issued by ENTSO-E."""

from workers.tables.sheets import squashed

# Each code, then the names that it goes by. The first is the one given to a zone that has none.
_AREAS = """
10YAL-KESH-----5 AL; 10YAT-APG------L AT; 10YBA-JPCC-----D BA; 10YBE----------2 BE; 10YCA-BULGARIA-R BG;
10YCH-SWISSGRIDZ CH; 10YCY-1001A0003J CY; 10YCZ-CEPS-----N CZ; 10Y1001A1001A82H DE-LU DE; 10Y1001A1001A83F DE DE-LU;
10YDE-VE-------2 DE-50Hertz DE-50HZ DE DE-LU; 10YDE-RWENET---I DE-Amprion DE DE-LU;
10YDE-EON------1 DE-TenneT DE DE-LU; 10YDE-ENBW-----N DE-TransnetBW DE-Transnet DE DE-LU;
10Y1001A1001A65H DK; 10YDK-1--------W DK1; 10YDK-2--------M DK2; 10Y1001A1001A39I EE; 10YES-REE------0 ES;
10YFI-1--------U FI; 10YFR-RTE------C FR; 10YGB----------A GB; 10YGR-HTSO-----Y GR; 10YHR-HEP------M HR;
10YHU-MAVIR----U HU; 10Y1001A1001A59C IE-SEM IE; 10YIT-GRTN-----B IT; 10Y1001A1001A73I IT-North IT-NORD;
10Y1001A1001A70O IT-Centre-North IT-CNOR; 10Y1001A1001A71M IT-Centre-South IT-CSUD; 10Y1001A1001A788 IT-South IT-SUD;
10Y1001C--00096J IT-Calabria IT-CALA; 10Y1001A1001A74G IT-Sardinia IT-SARD; 10Y1001A1001A75E IT-Sicily IT-SICI;
10YLT-1001A0008Q LT; 10YLU-CEGEDEL-NQ LU; 10YLV-1001A00074 LV; 10YCS-CG-TSO---S ME; 10YMK-MEPSO----8 MK;
10YNL----------L NL; 10YNO-0--------C NO; 10YNO-1--------2 NO1; 10YNO-2--------T NO2; 10YNO-3--------J NO3;
10YNO-4--------9 NO4; 10Y1001A1001A48H NO5; 10YPL-AREA-----S PL; 10YPT-REN------W PT; 10YRO-TEL------P RO;
10YCS-SERBIATSOV RS; 10YSE-1--------K SE; 10Y1001A1001A44P SE1; 10Y1001A1001A45N SE2; 10Y1001A1001A46L SE3;
10Y1001A1001A47J SE4; 10YSI-ELES-----O SI; 10YSK-SEPS-----K SK; 10Y1001C--00100H XK
"""
NAMES = {code: names for code, *names in map(str.split, _AREAS.split(";"))}
_CODES = {squashed(names[0]): code for code, names in NAMES.items()}


def eic_of(zone: str) -> str:
    """The code of a zone that has its usual name, or ""."""
    return _CODES.get(squashed(zone), "")
