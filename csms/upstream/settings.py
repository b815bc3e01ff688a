"""Which of a charger's settings its back end may change.

Only those named here. A vendor's own key can be a URL or a current limit under any name.
"""

import re

from csms.protocol.fields import Payload, table, text

HEARTBEAT = ("heartbeatinterval", "ocppcommctrlr.heartbeatinterval")

_ALLOWED = re.compile(
    "|".join(
        (
            # Tags
            "AllowOfflineTxForUnknownId|AuthorizationCacheEnabled|AuthorizeRemoteTxRequests",
            "LocalAuthListEnabled|LocalAuthorizeOffline|LocalPreAuthorize|MaxEnergyOnInvalidId",
            r"StopTransactionOnInvalidId|(Auth|AuthCache|LocalAuthList|Reservation)Ctrlr\.\w+",
            # The driver's side
            "BlinkRepeat|LightIntensity|ConnectionTimeOut|ResetRetries",
            "StopTransactionOnEVSideDisconnect|UnlockConnectorOnEVSideDisconnect",
            r"OCPPCommCtrlr\.(UnlockOnEVSideDisconnect|ResetRetries)",
            r"TxCtrlr\.(EVConnectionTimeOut|StopTxOn\w+|MaxEnergyOnInvalidId)",
            r"(TariffCost|DisplayMessage)Ctrlr\.\w+",
            # Readings for bills. Leeway steers by the periodic ones, which are not among these.
            "ClockAlignedDataInterval|MeterValuesAlignedData|StopTxn(Aligned|Sampled)Data",
            r"AlignedDataCtrlr\.\w+|SampledDataCtrlr\.(Tx(Started|Ended)\w+|SignReadings)",
            r"OCPPCommCtrlr\.PublicKeyWithSignedMeterValue",
        )
    ),
    re.IGNORECASE,
)


def key_of(entry: Payload) -> str:
    """A 1.6 key, or Component.Variable, in lower case."""
    names = (table(entry.get(part)).get("name") for part in ("component", "variable"))
    return (text(entry.get("key")) or ".".join(text(name) or "" for name in names)).lower()


def may_change(key: str) -> bool:
    return _ALLOWED.fullmatch(key) is not None
