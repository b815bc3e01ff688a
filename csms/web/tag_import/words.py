"""What tag lists call their columns and their statuses, as `plain` spells them."""

import re

_CARD = r"(id |rfid )?(tag|token|card|badge|chip|fob|key)s?"
_OF_CARD = rf"({_CARD} |rfid |karten ?|is )?"
_WHEN = r"( ?(at|on|date|time|datum|dato))*"

COLUMNS = {
    "tag": r"(id |rfid )?(tag|token|card)s?( id| uid| number| no)?|id(tag|token)|tagid|rfid|uid|"
    r"rfid (id|uid|number|code)|karten ?(nummer|id)|kortnummer|pasnummer|badge( id)?",
    "name": r"(full |driver |user |card |tag )?name|owner|driver|user|label|(card ?)?holder|"
    r"navn|namn|naam|nom|nombre|nome",
    "account": r"(billing )?account( name| id| number| no)?|konto|compte|rekening",
    "status": rf"{_OF_CARD}(status|state|statut|etat|estado|stato)",
    "active": rf"{_OF_CARD}(active|enabled|aktiv|actief|actif|activo|attivo)",
    "blocked": rf"{_OF_CARD}(blocked|disabled|locked|inactive|suspended|revoked|deactivated|lost|"
    r"stolen|gesperrt|sperret|sparrad|geblokkeerd|bloquee?|bloquead[ao])",
    "expires_at": rf"{_OF_CARD}(expir(es|y|ation)|valid (until|till|to|through|thru)|gultig bis|"
    rf"ablauf|gyldig til|giltig till|utloper|geldig tot|verval|date d expiration){_WHEN}( utc)?",
}

YES = ["yes", "true", "y", "1", "x", "ja", "wahr", "sann", "oui", "vrai", "si"]
NO = ["no", "false", "n", "0", "nein", "falsch", "nei", "nej", "nee", "usann", "non", "faux"]
_IN_USE = "accepted active activated enabled valid allowed aktiv actief actif activo attivo"
_BARRED = (
    "blocked inactive disabled deactivated locked suspended revoked cancelled canceled deleted "
    "lost stolen invalid denied banned barred terminated gesperrt inaktiv deaktiviert verloren "
    "sperret blokkert sparrad geblokkeerd inactief bloque bloquee inactif bloqueado bloqueada "
    "inactivo bloccato bloccata"
)
_RUN_OUT = "expired abgelaufen utlopt verlopen expire expiree caducado scaduto"

STOPPING = dict.fromkeys(_BARRED.split(), "blocked") | dict.fromkeys(_RUN_OUT.split(), "expired")
_STATUSES = (
    dict.fromkeys(_IN_USE.split() + YES, "accepted") | dict.fromkeys(NO, "blocked") | STOPPING
)
# For each kind of column, the status that each word in it means.
MEANINGS = {
    "status": _STATUSES,
    "active": _STATUSES,
    "blocked": dict.fromkeys(YES, "blocked") | dict.fromkeys(NO, "accepted") | STOPPING,
}
NEVER = ("", "-", "never", "none", "null", "n/a", "unlimited", "no expiry", "unbegrenzt")

# In the name of a column that is not read: it stops cards, or it may unless it is about the past.
STOPS = re.compile(
    r"block|blok|bloq|bloc[ck]|sperr|sparr|\block|disab|deact|deakt|ina[ck]t|suspen|revo[ck]|"
    r"cancel|delet|terminat|\b(lost|stolen|ban(ned)?|barred|exp)\b|blacklist|expir|ablauf|utlop|"
    r"verval|caduc|scaden"
)
MAY_STOP = re.compile(
    r"stat(us|e|ut)\b|valid|g[uyie]l[td]ig|\ba[ck]tiv(e|ated)?\b|enabl|allow|authori|approv|"
    r"whitelist|\b(access|ends?|until|till?|bis|leaving)\b"
)
HISTORY = re.compile(r"\b(from|since|start|ab|von|fra|last|created|issued|changed|updated)\b")
