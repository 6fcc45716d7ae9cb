import { unsupported } from "../container.ts";
import { importCsv } from "../csv/index.ts";
import { importJson } from "../json/index.ts";
import { type Import, type Names, noRows } from "../source.ts";
import { readText } from "./decode.ts";
import { detectEncoding } from "./encoding.ts";

const SAMPLE_LINES = 100;
const MOST_SAMPLE_CHARACTERS = 1024 ** 2;
const COMMENTS = /^(?:\s*(?:\/\/|```).*)+/;
const JSON_START = /^\s*(?:\{\s*(?:["'}]|$)|\[\s*(?:[[\]{]|$)|\[\s*["\d-][^\n]*\]\s*(?:\n|$))/;
const MARKUP_START = /^\s*<(?:!doctype|html|\?xml|table)\b/i;

async function readSample(text: AsyncIterable<string>): Promise<string> {
  let sample = "";
  for await (const piece of text) {
    sample += piece;
    if (sample.length > MOST_SAMPLE_CHARACTERS) break;
    if (sample.split(/[\r\n]+/, SAMPLE_LINES).length === SAMPLE_LINES) break;
  }
  return sample;
}

export async function importText(path: string, job: Import): Promise<Names> {
  const encoding = await detectEncoding(path, job);
  job.detected.encoding = encoding;
  const sample = await readSample(readText(path, encoding, job.signal));
  if (/^[\s,;|]*$/.test(sample) && sample.length <= MOST_SAMPLE_CHARACTERS) throw noRows("It is empty.");
  if (MARKUP_START.test(sample)) throw unsupported("an HTML page or other markup");

  const text = readText(path, encoding, job.signal);
  try {
    const isJson = job.options.delimiter === undefined && JSON_START.test(sample.replace(COMMENTS, ""));
    return await (isJson ? importJson(text, job) : importCsv(path, sample, text, job));
  } finally {
    await text.return(undefined);
  }
}
