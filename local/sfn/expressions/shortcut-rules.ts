import { types } from 'node:util';
import { isObject, type Json, own, typeOf } from '../../../contract/json';
import { bareObject } from './data';
import { AWS_FUNCTIONS, TIME } from './functions';
import { isSureToBeQuick } from './patterns';

// The operators and functions that the shortcut knows, each for the operands whose result is beyond doubt.

/** Made once, because making an error costs more than the evaluation that it ends. */
const DECLINED = new Error('This is left to the jsonata package.');

export function decline(): never {
  throw DECLINED;
}

export const truthOf = (value: unknown): boolean =>
  typeof value !== 'object' || value === null ? Boolean(value) : decline();

export class Lambda {
  readonly _jsonata_lambda = true;
  constructor(readonly apply: (args: readonly unknown[]) => unknown) {}
}

/** Data is shielded, so the only functions that an evaluation here can meet are its own. */
export const isLambda = (value: unknown): value is Lambda => value instanceof Lambda;

const finite = (value: unknown) => (Number.isFinite(value) ? (value as number) : decline());
const text = (value: unknown) => (typeof value === 'string' ? value : decline());
const short = (value: unknown) => (text(value).length < 500_000 ? text(value) : decline());
const pattern = (value: unknown) => (typeof value === 'string' || types.isRegExp(value) ? value : decline());
const numbers = (value: unknown) =>
  Array.isArray(value) && value.length > 0 && value.length < 1000 ? value.map(finite) : decline();
const holds = (value: string, part: string | RegExp) =>
  typeof part === 'string' ? value.includes(part) : isSureToBeQuick(part, value) ? value.search(part) >= 0 : decline();
const onNumbers = (apply: (a: number, b: number) => number | boolean) => (a: unknown, b: unknown) =>
  apply(finite(a), finite(b));
const equality = (wanted: boolean) => (a: unknown, b: unknown) => {
  if (a === undefined || b === undefined) return false;
  return a && b && typeof a === 'object' && typeof b === 'object' ? decline() : (a === b) === wanted;
};

export const OPERATORS: Readonly<Record<string, (a: unknown, b: unknown) => unknown>> = {
  '=': equality(true),
  '!=': equality(false),
  '+': onNumbers((a, b) => finite(a + b)),
  '-': onNumbers((a, b) => finite(a - b)),
  '*': onNumbers((a, b) => finite(a * b)),
  '/': onNumbers((a, b) => finite(a / b)),
  '<': onNumbers((a, b) => a < b),
  '<=': onNumbers((a, b) => a <= b),
  '>': onNumbers((a, b) => a > b),
  '>=': onNumbers((a, b) => a >= b),
  in: (a, b) => a !== undefined && (typeof a === 'object' ? decline() : Array.isArray(b) ? b.includes(a) : a === b),
};

export type Plain = (args: readonly unknown[], run: { lookUp: (name: string) => unknown; work: number }) => unknown;

/** One check for each argument. A call with more or fewer has rules of its own. */
const taking =
  <Args extends unknown[]>(
    checks: { [At in keyof Args]: (value: unknown) => Args[At] },
    apply: (...args: Args) => unknown,
  ): Plain =>
  (args) => {
    if (args.length !== checks.length) decline();
    for (let at = 0; at < args.length; at++) checks[at]?.(args[at]);
    return apply(...(args as Args));
  };

const data = (value: unknown) => (isLambda(value) ? decline() : (value as Json | undefined));
const aws =
  (name: string) =>
  (...args: unknown[]) =>
    Reflect.apply<undefined, unknown[], unknown>(AWS_FUNCTIONS[name]?.implementation as never, undefined, args);

export const PLAIN_FUNCTIONS: Readonly<Record<string, Plain>> = {
  exists: (args) => (args.length === 1 ? data(args[0]) !== undefined : decline()),
  not: taking([data], (value) => (typeof value === 'boolean' ? !value : decline())),
  type: taking([data], (value) => (value === undefined ? value : typeOf(value))),
  count: taking([data], (value) => (Array.isArray(value) ? value.length : decline())),
  merge: taking([data], (parts) => {
    if (!Array.isArray(parts) || !parts.every((part) => isObject(part) && !isLambda(part))) return decline();
    return Object.assign(bareObject(), ...parts) as unknown;
  }),
  append(args, run) {
    const [first, second] = args;
    if (!Array.isArray(first) || args.length !== 2) return decline();
    const joined: unknown[] = second === undefined ? first : first.concat(data(second));
    run.work += joined.length;
    return joined.length < 100_000 ? joined : decline();
  },
  lookup: taking([data, text], (object, key) => (isObject(object) ? own(object, key) : decline())),
  min: taking([numbers], (values) => Math.min(...values)),
  max: taking([numbers], (values) => Math.max(...values)),
  abs: taking([finite], Math.abs),
  /** Only where there is nothing to replace. */
  replace: taking<[string, string | RegExp, unknown]>(
    [short, pattern, (value) => (isLambda(value) ? value : text(value))],
    (value, part) => (holds(value, part) ? decline() : value),
  ),
  split: taking([short, text], (value, mark) => (mark === '' ? decline() : value.split(mark))),
  join(args) {
    const [parts, mark = ''] = args;
    if (!Array.isArray(parts) || args.length > 2 || args.at(-1) === undefined) return decline();
    const length = parts.reduce<number>((sum, part) => sum + text(part).length + text(mark).length, 0);
    return length < 1_000_000 ? parts.join(text(mark)) : decline();
  },
  length: taking([text], (value) => Array.from(value).length),
  contains: taking([text, pattern], holds),
  substringBefore: taking([text, text], (value, mark) =>
    value.includes(mark) ? value.slice(0, value.indexOf(mark)) : value,
  ),
  number: taking([text], (value) => (/^-?\d{1,15}(?:\.\d{1,20})?$/.test(value) ? Number(value) : decline())),
  floor: taking([finite], Math.floor),
  ceil: taking([finite], Math.ceil),
  fromMillis: taking([finite], (time) =>
    Number.isInteger(time) && time >= 0 && time < 2 ** 47 ? new Date(time).toISOString() : decline(),
  ),
  toMillis: taking([text], (time) =>
    /^[\d-]{10}T[\d:]{8}(?:\.\d{1,3})?Z$/.test(time) ? finite(Date.parse(time)) : decline(),
  ),
  now: (args, { lookUp }) => (args.length === 0 ? new Date(lookUp(TIME) as number).toISOString() : decline()),
  millis: (args, { lookUp }) => (args.length === 0 ? lookUp(TIME) : decline()),
  string: taking([data], aws('string')),
  base64encode: taking([short], aws('base64encode')),
  hash: taking([text, text], aws('hash')),
  substring: taking([text, finite, finite], aws('substring')),
  uuid: taking([], aws('uuid')),
};
