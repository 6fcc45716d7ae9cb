import { importCsv } from "../csv/index.ts";
import { importJson } from "../json/index.ts";
import { refuseByName } from "../refusals.ts";
import { type Import, type Names, noRows } from "../source.ts";
import { ARFF_START, importArff } from "./arff.ts";
import { readLines, readText } from "./decode.ts";
import { detectEncoding } from "./encoding.ts";
import { importLibSvm, isLibSvm } from "./libsvm.ts";

const SAMPLE_LINES = 100;
const MOST_SAMPLE_CHARACTERS = 1024 ** 2;
const COMMENTS = /^(?:\s*(?:\/\/|```).*)+/;
const JSON_START = /^\s*(?:\{\s*(?:["'}]|$)|\[\s*(?:[[\]{]|$)|\[\s*["\d-][^\n]*\]\s*(?:\n|$))/;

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
  refuseByName(sample.slice(0, 512));

  const text = readText(path, encoding, job.signal);
  try {
    if (job.options.delimiter !== undefined) return await importCsv(path, sample, text, job);
    if (ARFF_START.test(sample)) return await importArff(readLines(text), job);
    if (isLibSvm(sample))
      return await importLibSvm(() => readLines(readText(path, encoding, job.signal)), job);
    const isJson = JSON_START.test(sample.replace(COMMENTS, ""));
    return await (isJson ? importJson(text, job) : importCsv(path, sample, text, job));
  } finally {
    await text.return(undefined);
  }
}
