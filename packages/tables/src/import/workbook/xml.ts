import { SaxesParser } from "saxes";
import { damaged } from "../source.ts";

/** Its name has no prefix, which differs between the programs that write workbooks. */
export interface Element {
  name: string;
  attributes: Record<string, string | undefined>;
  children: Element[];
  text: string;
}

/** The elements with one of the given names, a few at a time, so that a long document is never held whole. */
export async function* readElements(
  pieces: AsyncIterable<Buffer>,
  names: string[],
): AsyncGenerator<Element[]> {
  const [parser, decoder] = [new SaxesParser({ position: false }), new TextDecoder()];
  const open: Element[] = [];
  const whole: Element[] = [];
  parser.on("opentag", ({ name, attributes }) => {
    const element = {
      name: name.slice(name.indexOf(":") + 1),
      attributes,
      children: [],
      text: "",
    } as Element;
    open.at(-1)?.children.push(element);
    if (open.length > 0 || names.includes(element.name)) open.push(element);
  });
  parser.on("closetag", () => {
    const element = open.pop();
    if (element && open.length === 0) whole.push(element);
  });
  const addText = (text: string): void => {
    if (open.length > 0) (open.at(-1) as Element).text += text;
  };
  parser.on("text", addText);
  parser.on("cdata", addText);
  parser.on("error", (error) => {
    throw damaged("a part of the workbook is not XML", error);
  });
  for await (const piece of pieces) {
    parser.write(decoder.decode(piece, { stream: true }));
    yield whole.splice(0);
  }
  parser.close();
}
