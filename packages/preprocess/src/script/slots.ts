import type { Slot } from "@modelbuilder/contracts";
import type { Attribute, AttributeGroup, Stage } from "./run.ts";

/** A slot, with what the warnings need to know of it. */
export interface TracedSlot extends Slot {
  /** The script's own name for the number in it, where that is one column: also the label's, if it leaks. */
  scalar?: string;
  /** For a one-hot slot: the encoder's input, and the category that the slot stands for. */
  oneHot?: { of: string; category: string };
  /** For a category index: the categories, each at the place of its code. */
  values?: string[];
}

type Stages = Map<string, Stage>;
type Traced = Pick<TracedSlot, "name" | "column" | "scalar" | "oneHot">;

/** A script may use one column name twice over, so its stages can seem to run in a circle. */
const MOST_STEPS = 20;

const indexed = new WeakMap<AttributeGroup, Map<number, Attribute>>();

/** Spark's trees take a binary slot for a category of two values. */
function attributeAt(group: AttributeGroup | null, slot: number): Attribute | undefined {
  if (!group) return undefined;
  if (!indexed.has(group)) {
    const { numeric = [], binary = [], nominal = [] } = group.attrs ?? {};
    const all = [...numeric, ...binary.map((item) => ({ ...item, num_vals: 2 })), ...nominal];
    indexed.set(group, new Map(all.map((item) => [item.idx, item])));
  }
  return indexed.get(group)?.get(slot);
}

/** Follows a column back for as long as each stage made it of one other. */
function rootOf(column: string, stages: Stages): string {
  let root = column;
  for (let step = 0; step < MOST_STEPS; step++) {
    const [input, ...others] = stages.get(root)?.inputs ?? [];
    if (input === undefined || others.length > 0) break;
    root = input;
  }
  return root;
}

/** Spark names a slot that it took from a vector `<vector>_<the slot's name or number in there>`. */
function trace(name: string, stages: Stages, scalars: Set<string>, steps = 0): Traced {
  const cuts = scalars.has(name) || steps > MOST_STEPS ? [] : [...name.matchAll(/_/g)].reverse();
  const stage = cuts.map(({ index }) => stages.get(name.slice(0, index))).find(Boolean);
  if (!stage) return { name, column: name, scalar: name };
  const [inner, input = stage.output] = [name.slice(stage.output.length + 1), stage.inputs[0]];
  const column = rootOf(stage.output, stages);
  if (stage.role === "encodes") return { name, column, oneHot: { of: input, category: inner } };
  const isNumbered = /^\d+$/.test(inner) && !scalars.has(inner);
  if (stage.role === "scales") {
    const before = isNumbered ? (attributeAt(stage.attributes, Number(inner))?.name ?? inner) : inner;
    const source = stages.has(input) || before === inner ? `${input}_${before}` : before;
    const traced = trace(source, stages, scalars, steps + 1);
    // Online prediction takes slots by name, and the bare name would invite the unscaled number.
    return { ...traced, name: `${traced.name}_scaled` };
  }
  return stage.role === "keeps" && !isNumbered ? trace(inner, stages, scalars, steps + 1) : { name, column };
}

/** Gives each name once, whatever its case, by numbering those that repeat. */
export function uniqueNames(names: string[]): string[] {
  const wanted = new Set(names.map((name) => name.toLowerCase()));
  const taken = new Set<string>();
  return names.map((name) => {
    let unique = name;
    const isFree = (key: string): boolean => !taken.has(key) && (unique === name || !wanted.has(key));
    for (let number = 2; !isFree(unique.toLowerCase()); number++) unique = `${name}_${number}`;
    taken.add(unique.toLowerCase());
    return unique;
  });
}

/** Scripts often end by scaling into a new column and renaming that, which no stage sees. */
function makerOf(attributes: AttributeGroup | null, size: number, ran: Stage[]): Stage | undefined {
  const last = ran.at(-1);
  const isRenamed = !attributes?.attrs && last?.role === "scales" && last.attributes?.num_attrs === size;
  return isRenamed ? last : ran.find(({ output }) => output === "features");
}

/** Names the slots of a `features` column after the user's columns, as far as they can be traced. */
export function traceSlots(attributes: AttributeGroup | null, size: number, ran: Stage[]): TracedSlot[] {
  const stages: Stages = new Map(ran.map((stage) => [stage.output, stage]));
  const scalars = new Set(ran.flatMap(({ inputs }) => inputs));
  const maker = makerOf(attributes, size, ran);
  const slots = Array.from({ length: size }, (_, slot): TracedSlot => {
    const { name, vals, num_vals } = attributeAt(attributes, slot) ?? {};
    const categories = vals?.length ?? num_vals;
    const facts = { ...(categories ? { categories } : {}), ...(vals ? { values: vals } : {}) };
    if (
      maker?.role === "encodes" ||
      (maker?.role === "scales" && attributeAt(maker.attributes, slot)?.name)
    ) {
      return { ...trace(`${maker.output}_${name ?? slot}`, stages, scalars), ...facts };
    }
    if (name) return { ...trace(name, stages, scalars), ...facts };
    const fallback = `feature_${slot + 1}`;
    return { name: fallback, column: fallback, ...facts };
  });
  const names = uniqueNames(slots.map(({ name }) => name));
  return slots.map((slot, index) => ({ ...slot, name: names[index] as string }));
}
