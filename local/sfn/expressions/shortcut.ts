import { depthOf, FUNCTIONS, MAX_EVALUATION_DEPTH, type SyntaxNode, walk } from '../../../translator/asl/syntax-tree';
import { isObject, own } from '../../../contract/json';
import { decline, isLambda, Lambda, OPERATORS, PLAIN_FUNCTIONS, truthOf } from './shortcut-rules';
import { descendantsOf, SEQUENCE_FUNCTIONS } from './shortcut-sequences';

/*
 * The `jsonata` package awaits at every node, which would be most of a run's time. This turns its tree into closures for
 * the plain cases. It has no errors of its own. At anything else it declines, and the package evaluates the whole
 * expression.
 */

/** Shared by the frames of one evaluation. Its counts are upper bounds of the package's. */
interface Run {
  readonly lookUp: (name: string) => unknown;
  depth: number;
  work: number;
}

/** The variables of a block or a call. There are few, so lists are quicker than a Map. */
interface Frame {
  names: readonly string[];
  values: readonly unknown[];
  readonly outer?: Frame;
  readonly run: Run;
}

type Closure = (frame: Frame) => unknown;

/** The members by which a node is more than plain. */
type Node = SyntaxNode &
  Partial<Record<'keepArray' | 'keepSingletonArray' | 'tuple' | 'signature' | 'consarray' | 'ancestor', unknown>>;

/** Where a node stands. */
interface Site {
  /** In its function, or in the expression. */
  readonly depth: number;
  /** It is a tail call, whose sequence the package may hand on as it is. */
  readonly isTail?: boolean;
}

/** Half of what the package may do. */
const MAX_WORK = 500_000;

export function shortcutFor(tree: SyntaxNode): (lookUp: (name: string) => unknown) => unknown {
  const called = new Set<string>();
  let hidesFunction = false as boolean;
  walk(tree, ({ type, lhs, arguments: parameters, procedure }) => {
    const bound = type === 'bind' ? [lhs as Node] : type === 'lambda' ? (parameters ?? []) : [];
    hidesFunction ||= bound.some(({ value }) => isKnown(String(value)));
    if (procedure?.type === 'variable' && isKnown(String(procedure.value))) called.add(String(procedure.value));
  });
  if (hidesFunction || depthOf(tree) > MAX_EVALUATION_DEPTH) return decline;
  const closure = compile(tree, { depth: 0 });
  return (lookUp) => {
    for (const name of called) if (lookUp(name) !== undefined) decline();
    return closure({ names: [], values: [], run: { lookUp, depth: 0, work: 0 } });
  };
}

const isKnown = (name: string) => Object.hasOwn(PLAIN_FUNCTIONS, name) || Object.hasOwn(SEQUENCE_FUNCTIONS, name);

function read(frame: Frame, name: string): unknown {
  for (let at: Frame | undefined = frame; at; at = at.outer) {
    for (let index = at.names.length - 1; index >= 0; index--) if (at.names[index] === name) return at.values[index];
  }
  return frame.run.lookUp(name);
}

function compile(node: Node | undefined, { depth, isTail }: Site): Closure {
  if (!node || isSpecial(node)) return decline;
  const [closure, pick] = [compileBare(node, { depth: depth + 1, isTail }), picker(node.predicate)];
  return pick ? (frame) => pick(closure(frame)) : closure;
}

const isSpecial = (node: Node) =>
  Boolean(
    node.keepArray ??
    node.keepSingletonArray ??
    node.tuple ??
    node.signature ??
    node.consarray ??
    node.ancestor ??
    node.group ??
    node.focus ??
    node.index,
  );

/** For one filter that is a whole number, as in `$rows[0]`. */
function picker(filters: SyntaxNode['predicate']): ((value: unknown) => unknown) | undefined {
  if (!filters) return undefined;
  const { type, value: index, predicate } = filters[0]?.expr ?? {};
  if (filters.length > 1 || type !== 'number' || predicate || !Number.isInteger(index)) return decline;
  return (value) => {
    const item: unknown = (Array.isArray(value) ? value : [value]).at(index as number);
    return Array.isArray(item) ? decline() : item;
  };
}

function compileBare(node: Node, site: Site): Closure {
  const { value } = node;
  const inner = (child: Node | undefined) => compile(child, { depth: site.depth });
  switch (node.type) {
    case 'string':
    case 'number':
    case 'value':
      return () => value;
    case 'variable':
      return value === '' || FUNCTIONS.has(String(value)) ? decline : (frame) => read(frame, value as string);
    case 'path':
      return compilePath(node.steps ?? [], inner);
    case 'binary':
      return compileBinary(String(value), inner(node.lhs as Node), inner(node.rhs));
    case 'condition': {
      const [test, then, otherwise] = [inner(node.condition), inner(node.then), node.else && inner(node.else)];
      return (frame) => (truthOf(test(frame)) ? then(frame) : otherwise?.(frame));
    }
    case 'block': {
      const lines = (node.expressions ?? []).map(inner);
      return (outer) => {
        const frame = { names: [], values: [], outer, run: outer.run };
        let result: unknown;
        for (const line of lines) result = line(frame);
        return result;
      };
    }
    case 'bind': {
      const [name, bound] = [String((node.lhs as Node).value), inner(node.rhs)];
      return (frame) => {
        const result = bound(frame);
        frame.values = [...frame.names.map((_, index) => frame.values[index]), result];
        frame.names = [...frame.names, name];
        return result;
      };
    }
    case 'lambda':
      return node.thunk ? compile(node.body, { ...site, isTail: true }) : compileLambda(node);
    case 'function':
      return compileCall(node, site);
    default:
      return decline;
  }
}

function compilePath([first, ...rest]: readonly Node[], inner: (node: Node) => Closure): Closure {
  const isPlain = (step: Node) => step.predicate === undefined && !isSpecial(step);
  if (!first || first.stages || rest.length === 0 || !rest.every(isPlain)) return decline;
  const start = inner(first);
  if (rest.length === 1 && rest[0]?.type === 'descendant' && !rest[0].stages)
    return (frame) => descendantsOf(start(frame));
  if (rest.some(({ type }) => type !== 'name')) return decline;
  return rest.reduce<Closure>((owner, { value, stages }) => {
    const [name, pick] = [String(value), picker(stages)];
    const isInherited = name in Object.prototype;
    const step: Closure = (frame) => {
      const from = owner(frame);
      if (!isObject(from)) return Array.isArray(from) ? decline() : undefined;
      return isLambda(from) ? decline() : isInherited ? own(from, name) : from[name];
    };
    return pick ? (frame) => pick(step(frame)) : step;
  }, start);
}

function compileBinary(operator: string, left: Closure, right: Closure): Closure {
  if (operator === 'and') return (frame) => truthOf(left(frame)) && truthOf(right(frame));
  if (operator === 'or') return (frame) => truthOf(left(frame)) || truthOf(right(frame));
  const apply = own(OPERATORS, operator);
  return apply ? (frame) => apply(left(frame), right(frame)) : decline;
}

function compileLambda({ body: tree, arguments: parameters = [] }: Node): Closure {
  if (!tree) return decline;
  const [body, depth] = [compile(tree, { depth: 0 }), depthOf(tree)];
  const names = parameters.map(({ value }) => String(value));
  let size = 0;
  walk(tree, () => size++);
  return (outer) =>
    new Lambda((values) => {
      const { run } = outer;
      if (run.depth + depth > MAX_EVALUATION_DEPTH || (run.work += size) > MAX_WORK) decline();
      return body({ names, values, outer, run });
    });
}

/** Most calls have one or two operands, and a literal is made much faster than a mapped array. */
function listOf(closures: readonly Closure[]): (frame: Frame) => unknown[] {
  const [first, second] = closures;
  if (!first || closures.length > 2) return (frame) => closures.map((closure) => closure(frame));
  return second ? (frame) => [first(frame), second(frame)] : (frame) => [first(frame)];
}

function compileCall(
  { procedure, predicate, arguments: operands = [] }: Node,
  site: Site,
  keepsArray = false,
): Closure {
  if (!procedure || procedure.predicate) return decline;
  const { type, value } = procedure;
  const name = type === 'variable' ? String(value) : '';
  const args = operands.map((operand, index) => compileOperand(operand, index === 1 ? name : '', site));
  const valuesIn = listOf(args);
  // A constructor or a join, which the package too evaluates by calling this function of ours.
  if (typeof value === 'function') return (frame) => (value as (...values: unknown[]) => unknown)(...valuesIn(frame));

  const [plain, sequence] = [own(PLAIN_FUNCTIONS, name), own(SEQUENCE_FUNCTIONS, name)];
  if (plain) return (frame) => plain(valuesIn(frame), frame.run);
  // The package filters a sequence before it unwraps it.
  if (type !== 'variable' || (sequence && (site.isTail ?? predicate)) || (keepsArray && !sequence)) return decline;
  return (frame) => {
    const { run } = frame;
    const callee = sequence ?? read(frame, name);
    const values = valuesIn(frame);
    run.depth += site.depth;
    const result = callee instanceof Lambda ? callee.apply(values) : (sequence ?? decline)(values, run);
    run.depth -= site.depth;
    if (run.work > MAX_WORK) decline();
    // A sequence of one item is that item, and an empty one is nothing.
    const items = sequence && (result as unknown[]);
    return items && items.length <= (keepsArray ? 0 : 1) ? items[0] : result;
  };
}

/** A pattern and a call with `[]` are plain only as the second operand of certain functions. `of` names that function. */
function compileOperand(operand: Node, of: string, { depth }: Site): Closure {
  if (operand.type === 'regex' && !operand.predicate && ['contains', 'replace'].includes(of))
    return () => operand.value;
  const isKept = of === 'append' && operand.type === 'function' && operand.keepArray === true && !operand.predicate;
  return isKept && !isSpecial({ ...operand, keepArray: undefined })
    ? compileCall(operand, { depth: depth + 1 }, true)
    : compile(operand, { depth });
}
