// A name never raises a warning. It only settles what kind of column it is where the values cannot.

const wordsIn = (name: string): string[] =>
  name
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .split(/[^a-z]+/)
    .filter(Boolean);

const ID =
  /^(?:id|uid|uuid|guid|key|patient|subject|participant|customer|client|user|account|person|device|session)$/;
const TIME = /^(?:t|ts|time|timestamp|datetime|epoch|date|day|week|month|quarter|year|period|step|tick)$/;
const COUNTING = /^(?:index|idx|number|num|no|nr)$/;

/** The word that says what the column holds: "week" of "sales_week_no". */
const subjectOf = (name: string): string => wordsIn(name).findLast((word) => !COUNTING.test(word)) ?? "";

export const isNamedAsId = (name: string): boolean => ID.test(subjectOf(name)) || wordsIn(name)[0] === "id";

export const isNamedAsTime = (name: string): boolean => TIME.test(subjectOf(name));
