// What the stepper's older scripts, which are not checked, offer to those that are.

interface StepperEvent {
  number: number;
  year: number;
  date: string;
  action: string;
  rate: number;
  gauges: number[];
  allocation?: number[];
  decision?: unknown[];
}

interface Era {
  number: number;
  barrier: number | null;
  names: Record<string, string>;
}

interface Fork {
  events: StepperEvent[];
  eras: Era[];
  seats: string[];
  pensions: Record<string, [number, number][]>;
}

type Span = [number, number];
type Points = number[][];
type Gauge = (event: StepperEvent) => number | null;

declare const walk: {
  fork: Fork;
  position: number;
  seat: string | null;
  hasMembers: boolean;
  data: { currency: string; collateral: boolean; charts: string[] };
};
declare const pointer: { isDown: boolean };
declare const BLUE: string;
declare const ORANGE: string;
declare const RISK: number;
declare const INDEX: number;
declare const LANDMARKS: Record<string, (event: StepperEvent) => unknown>;
declare function $(id: string): HTMLElement;
declare function add(parent: Element, tag: string, attributes?: object, text?: string): Element;
declare function balance(event: StepperEvent, account: string): number;
declare function capital(text: string): string;
declare function cleared(id: string): HTMLElement;
declare function current(): StepperEvent;
declare function forkLines(
  points: (fork: Fork) => Points,
  format: (value: number) => string,
): object[];
declare function lineChart(id: string, options: object): void;
declare function listenForPresses(): void;
declare function money(amount: number, digits?: number): string;
declare function percent(ratio: number, digits?: number): string;
declare function released(): Promise<void>;
declare function series(fork: Fork, read: Gauge): Points;
declare function tell(message: string, seconds?: number): void;
declare function timeChart(id: string, options: object): void;
