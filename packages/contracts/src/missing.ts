const INFINITIES = ["", "+", "-"].flatMap((sign) => ["inf", "infinity", "∞"].map((word) => sign + word));
const SHEET_ERRORS = ["#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"];

/**
 * What stands for a missing value in every type of column but text, in lower case: on import, and in batch and online
 * prediction. An import says nothing of the usual ones, and warns of the others.
 */
export const MISSING_MARKS = {
  usual: ["na", "n/a", "?", "null", "none", "nan", "\\n", "<na>", "nat"],
  unusual: ["-", "--", "–", "—", ".", "n.a.", "nil", "missing", ...SHEET_ERRORS],
  infinite: INFINITIES,
};

export const MISSING_TEXTS = ["", ...Object.values(MISSING_MARKS).flat()];
