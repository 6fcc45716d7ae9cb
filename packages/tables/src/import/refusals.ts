import { unsupported } from "./source.ts";

/** How files start that are no table, or one that is not read here. */
const NOT_TABLES: Record<string, RegExp> = {
  "a PDF document": /^%PDF-/,
  "an RTF document": /^\{\\rtf/,
  "an image": /^(?:\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*)/,
  "a tar archive": /^(?=.*\0).{257}ustar/s,
  "a 7z or RAR archive": /^(?:7z\xbc\xaf|Rar!\W)/,
  "compressed with zstd, xz or bzip2": /^(?:\x28\xb5\x2f\xfd|\xfd7zXZ|BZh\d1AY&SY)/,
  "an SQLite database": /^SQLite format 3\0/,
  "an Arrow, Feather or HDF5 file": /^(?:ARROW1\0|FEA1\W\0|\x89HDF)/,
  "a NumPy array or a Python pickle": /^(?:\x93NUMPY|\x80.\x95.{4}\0{4})/s,
  "an SPSS, Stata or SAS file": /^(?:\$FL[23]@|<stata_dta>|\0{12}\xc2\xea\x81|HEADER RECORD\*{7})/,
  "an HTML page or other markup": /^\s*<(?:!--|(?:!doctype|html|head|body|script|\?xml|table|error)\b)/i,
  "a Git LFS pointer, which stands for a table that `git lfs pull` fetches": /^version https:\/\/git-lfs\./,
  "a DVC or git-annex pointer": /^(?:(?:md5: \w+\s+)?outs:\s+- |[./]*(?:git)?\/annex\/objects\/)/,
  "a shortcut to a web page": /^(?:\[InternetShortcut\]|\{[^[]*"doc_id":[^[]*"email":[^{]*$)/,
  "a Jupyter notebook": /^\{\s*"cells":\s*\[\s*\{\s*"(?:cell_type|attachments)"/,
  "a server's error message": /^[45]\d\d:? [A-Z][A-Za-z ]+\s*$/,
};

export function refuseByName(start: string): void {
  for (const [what, pattern] of Object.entries(NOT_TABLES)) if (pattern.test(start)) throw unsupported(what);
}
