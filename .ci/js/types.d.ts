// The shapes that the workbench's scripts pass around, and that its server sends.

type Changes = Record<string, any>;
type Row = Record<string, any>;
type Choice = [any, any];
type Phase = "idle" | "waiting" | "sharpening" | "finished" | "refused";
type Child = View | string | number | false | null | undefined | Child[];
type FieldEvent = Event & { target: HTMLInputElement };

interface View {
  tag: string;
  props: Record<string, any>;
  children: View[];
}

interface State {
  use?: string;
  fund?: string;
  base: Changes;
  changes: Changes;
  pins: Changes[];
  names?: [Changes, string][];
  limits?: Record<string, Row>;
  price?: boolean;
  lifetimes?: boolean;
  paths?: number;
  years?: number;
  seed?: number;
  born?: string;
  step?: number;
  answers?: Changes;
  replaces?: { fund: string; version: string };
}

interface Setup {
  uses: Record<
    string,
    {
      title: string;
      fund: string;
      price: boolean;
      lifetimes: boolean;
      keys: string[];
      about: string;
    }
  >;
  funds: string[];
  most: { bytes: number; uploads: number; pins: number };
  folder: string;
  is_temporary: boolean;
}

interface Field {
  name: string;
  label: string;
  kind: "number" | "text" | "choice" | "switch" | "file" | "rows";
  hint?: string;
  unit?: string;
  low?: number | null;
  high?: number | null;
  is_whole?: boolean;
  is_optional?: boolean;
  is_required?: boolean;
  choices?: Choice[];
  columns?: Field[];
  role?: string;
  /** What is assumed if it is left blank. */
  usual?: string | null;
  /** What a blank is called. */
  unset?: string;
  value?: any;
  problem?: string;
  card?: Card;
  /** Gives the value that a press on − or + leads to. */
  next?: (now: number, sign: number) => number;
  /** Tells whether a column has a meaning in a row. */
  applies?: (row: Row) => boolean;
  adds?: string;
  can_be_empty?: boolean;
  /** Whether a row goes by what its first cell says. */
  names_rows?: boolean;
}

/** Where a field's value is. It is read at the moment of use, since a drawing may be held back. */
interface Binding {
  id: string;
  get(): any;
  set(value: any): unknown;
}

interface Control {
  key: string;
  label: string;
  kind: "number" | "text" | "choice" | "suggestion" | "switch" | "table" | "file";
  value: any;
  baseline?: any;
  doc: string;
  words: string;
  options: any[];
  low: number | null;
  high: number | null;
  unit: string;
  is_whole: boolean;
  is_optional: boolean;
  entries: Record<string, number> | null;
  baseline_entries?: Record<string, number> | null;
  by: string;
  takes_one: boolean;
}

interface Form {
  base: string;
  pins: string[];
  controls: Control[];
  presets: Record<string, Changes>;
  problem?: { key: string; message: string; pin?: number; of_baseline?: boolean };
  cautions?: string[];
  description?: string;
  currency?: string;
  has_members?: boolean;
  classes?: string[];
  limits?: Record<string, Row>;
  groups?: Record<string, Row>;
  own_groups?: string[];
  contracts?: { title: string; about: string; changes: Changes }[];
  sizes?: Record<string, number>;
}

interface Chart {
  data: object[];
  layout: object;
}

interface Panel {
  title: string;
  caption: string;
  chart: Chart;
  wide: boolean;
  height: number;
}

type Block =
  | { kind: "Text"; text: string; role: string }
  | { kind: "Points"; lead: string; points: string[] }
  | {
      kind: "Table";
      title: string;
      caption: string;
      headings: string[];
      rows: string[][];
      numbers: number[];
    }
  | { kind: "Tiles"; figures: string[][] }
  | { kind: "Charts"; panels: Panel[] }
  | { kind: "Listing"; title: string; text: string }
  | { kind: "Fold"; title: string; blocks: Block[] };

interface DocumentSection {
  title: string;
  reach: string;
  closes: boolean;
  blocks: Block[];
}

interface ResultDocument {
  title: string;
  extent: string;
  sections: DocumentSection[];
}

interface Answer {
  paths: number;
  names: string[];
  document: ResultDocument;
  lives: Record<
    string,
    { age: number; is_cut_short: boolean; headings: string[]; rows: [string, string][][] }
  >;
  awaits_cohorts: boolean;
  notable: Record<string, number>[];
  meanings: Record<string, string>;
}

interface Card {
  name: string;
  is_scenario?: boolean;
  role?: string;
  problem?: string;
  receipt?: string;
  facts?: Record<string, string>;
  warnings?: string[];
  chart?: Chart | null;
  questions?: Field[];
  more?: Field[];
}

interface Item {
  kind: string;
  name: string;
  title: string;
  fund: string;
  changed: string;
  changes?: Changes;
  problem?: string;
  form?: { answers: Changes; version: string } | null;
  last?: Partial<State>;
}

interface SetupReply {
  steps: { title: string; fields: Field[]; is_done: boolean }[];
  problem: { step: number | null; message: string } | null;
  sheet: ResultDocument | null;
}

interface Store {
  state: State;
  /** It counts the loads of the page, so that an older one can tell that it is not wanted. */
  turn: number;
  phase: Phase;
  progress: string;
  failure: string;
  form: Form | null;
  answer: Answer | null;
  setup: SetupReply | null;
  cards: Card[];
  work: { items: Item[]; files: string[]; unfinished: { answers?: Changes } };
  notices: { text: string; isProblem: boolean }[];
  jobs: number;
  search: string;
  walked?: string;
  doomed?: { name: string; going: string[] };
  unfolded: Set<string>;
  /** By field: what was entered, until the server has answered. */
  entered: Map<string, any>;
  /** By field: what is not, or not yet, part of the question. */
  drafts: Map<string, any>;
  /** By field: text that could not be read. */
  typos: Map<string, { text: string; fault: string }>;
}

declare const Plotly: {
  react(node: HTMLElement, data: object[], layout: object, config: object): Promise<unknown>;
};
