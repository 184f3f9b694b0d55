import { isObject } from '../../../contract/json';
import { decline, isLambda, type Plain, truthOf } from './shortcut-rules';

// The functions of the shortcut whose result is a sequence. Each gives its items.

const lambda = (value: unknown) => (isLambda(value) ? value : decline());
const itemsOf = (value: unknown): unknown[] =>
  Array.isArray(value) ? value : value === undefined ? [] : isLambda(value) ? decline() : [value];
const isPresent = (value: unknown) => value !== undefined;

function keysOf(value: unknown): string[] {
  if (!Array.isArray(value)) return isObject(value) && !isLambda(value) ? Object.keys(value) : [];
  // As in the package, an object puts them in order.
  const merged = Object.create(null) as Record<string, true>;
  for (const item of value) for (const key of keysOf(item)) merged[key] = true;
  return Object.keys(merged);
}

const overItems =
  (apply: (items: unknown[], visit: (item: unknown, index: number) => unknown) => unknown[]): Plain =>
  ([given, callee, ...more]) => {
    const [items, visitor] = [more.length > 0 ? decline() : itemsOf(given), lambda(callee)];
    return apply(items, (item, index) => visitor.apply([item, index, items]));
  };

export const SEQUENCE_FUNCTIONS: Readonly<Record<string, Plain>> = {
  map: overItems((items, visit) => items.map(visit).filter(isPresent)),
  filter: overItems((items, visit) => items.filter((item, index) => truthOf(visit(item, index)))),
  each([object, callee, ...more]) {
    if (more.length > 0 || !isObject(object) || isLambda(object)) return decline();
    const visitor = lambda(callee);
    return Object.keys(object)
      .map((key) => visitor.apply([object[key], key, object]))
      .filter(isPresent);
  },
  keys: (args) => (args.length === 1 && !isLambda(args[0]) ? keysOf(args[0]) : decline()),
};

/** What `$object.**` gives. */
export function descendantsOf(object: unknown): unknown {
  const found: unknown[] = [];
  const visit = (value: unknown): void => {
    if (isLambda(value) || found.length > 100_000) decline();
    if (!Array.isArray(value)) found.push(value);
    if (typeof value === 'object' && value !== null) for (const member of Object.values(value)) visit(member);
  };
  visit(isObject(object) ? object : decline());
  return found.length === 1 ? found[0] : found;
}
