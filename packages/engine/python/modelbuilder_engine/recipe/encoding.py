"""A recipe's encoding as the stages of an exported pipeline, which must give the build's own values."""

from typing import Any

import pyarrow as pa

from modelbuilder_engine.recipe import sql
from modelbuilder_engine.recipe.stages import Stage, add_columns, assembler

_TOKENS = "__mb_tokens"
_INDICATORS = "__mb_indicators"
_MOST_COMPILED_BINS = 50

_UNSPACED = r"\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}"
_WORD = rf"[{_UNSPACED}]|[\p{{L}}\p{{M}}\p{{N}}&&[^{_UNSPACED}]]+"
_SIGMAS = "'\N{GREEK SMALL LETTER FINAL SIGMA}', '\N{GREEK SMALL LETTER SIGMA}'"

_TIME_PARTS = {
    "time": "unix_date(CAST({0} AS DATE)) * 86400D + hour({0}) * 3600 + minute({0}) * 60 + second({0})",
    "month": "month({0})",
    "weekday": "weekday({0})",
    "hour": "hour({0})",
}


def _read(reading: dict[str, Any]) -> str:
    column, part = reading["column"], reading.get("part")
    if part is None:
        return sql.double(column)
    if isinstance(part, int):
        return f"get({column}, {part})"
    return sql.double(_TIME_PARTS[part].format(f"CAST({column} AS TIMESTAMP_NTZ)"))


def _number(feature: dict[str, Any]) -> str:
    if feature["kind"] == "missing":
        return f"IF({_read(feature['of'])} IS NULL, 1D, 0D)"
    if feature["kind"] == "value":
        value = f"coalesce({_read(feature['of'])}, {sql.number(feature['fill'])})"
        if (feature["center"], feature["scale"]) == (0, 1):
            return value
        return f"({value} - {sql.number(feature['center'])}) / {sql.number(feature['scale'])}"
    table = dict(zip(feature["keys"], feature["values"], strict=True))
    found = sql.lookup(table, f"coalesce({feature['column']}, '')")
    return f"coalesce({found}, {sql.number(feature['other'])})"


def _bin_token(prefix: str, bins: dict[str, Any]) -> str:
    value = _read(bins["of"])
    below = (f"WHEN {value} < {sql.number(edge)} THEN '{prefix}{i}'" for i, edge in enumerate(bins["edges"]))
    last = len(bins["edges"])
    return f"CASE WHEN {value} IS NULL THEN '{prefix}{last + 1}' {' '.join(below)} ELSE '{prefix}{last}' END"


def _bin_tokens(runs: dict[str, dict[str, Any]]) -> str:
    """One loop for many columns: slower on a row than a CASE each, but Spark need not compile thousands."""
    prefix = f"{sql.constant(list(runs), 'ARRAY<STRING>')}[i]"
    edges = f"{sql.constant([bins['edges'] for bins in runs.values()], 'ARRAY<ARRAY<DOUBLE>>')}[i]"
    place = f"IF(x IS NULL, size({edges}) + 1, size(filter({edges}, edge -> edge <= x)))"
    values = ", ".join(_read(bins["of"]) for bins in runs.values())
    return f"transform(array({values}), (x, i) -> concat({prefix}, CAST({place} AS STRING)))"


def _tokens(runs: list[dict[str, Any]]) -> tuple[str, list[str]]:
    """All of a row's indicators as one list of tokens, and every token in the order of the slots."""
    singles: list[str] = []
    lists: list[str] = []
    binned: dict[str, dict[str, Any]] = {}
    vocabulary: list[str] = []
    for position, run in enumerate(runs):
        prefix = f"{position}:"
        if run["kind"] == "bins":
            binned[prefix] = run
            vocabulary.extend(f"{prefix}{i}" for i in range(len(run["edges"]) + 1 + run["missing"]))
            continue
        vocabulary.extend(prefix + key for key in run["keys"])
        value = f"coalesce({run['column']}, '')"
        if run["kind"] == "categories":
            singles.append(f"concat('{prefix}', {value})")
        else:
            words = f"regexp_extract_all(replace(lower({value}), {_SIGMAS}), {sql.text(_WORD)}, 0)"
            lists.append(f"transform({words}, word -> concat('{prefix}', word))")
    if len(binned) > _MOST_COMPILED_BINS:
        lists.append(_bin_tokens(binned))
    else:
        singles.extend(_bin_token(prefix, bins) for prefix, bins in binned.items())
    arrays = [f"array({', '.join(singles)})", *lists] if singles else lists
    return f"concat({', '.join(arrays)})", vocabulary


def encoding_stages(encoding: dict[str, Any]) -> list[Stage]:
    """At most three stages, whatever the number of columns. The last makes `features`."""
    if "vector" in encoding:
        return [add_columns({"features": encoding["vector"]})]
    numbers = {f"__mb_f{i}": _number(feature) for i, feature in enumerate(encoding["numbers"])}
    if not encoding["indicators"]:
        return [add_columns(numbers), assembler(list(numbers), "features")]
    tokens, vocabulary = _tokens(encoding["indicators"])
    output = _INDICATORS if numbers else "features"
    counter = Stage(
        "CountVectorizerModel",
        {"inputCol": _TOKENS, "outputCol": output, "binary": True},
        [output],
        ("vocabulary", pa.array(vocabulary, pa.string())),
    )
    stages = [add_columns({**numbers, _TOKENS: tokens}), counter]
    return [*stages, assembler([*numbers, output], "features")] if numbers else stages
