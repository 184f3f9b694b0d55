import { type SyntaxNode, walk } from '../../../translator/asl/syntax-tree';
import { bareObject, BYTES_PER_ITEM, checkMemory, shieldKey } from './data';
import type { Dialect } from './dialect';

/**
 * Turns constructors and `&` into calls of our own, at the same depth. The package evaluates a constructor's members
 * side by side, which would count their depths together, and joins text with its own `$string`.
 */
export function rewriteForAws(tree: SyntaxNode, { toText }: Dialect): void {
  const join = joinWith(toText);
  walk(tree, (node) => {
    const { type, value, lhs, rhs, expressions = [] } = node;
    if (type === 'name' && typeof value === 'string') node.value = shieldKey(value);
    if (type === 'unary' && value === '{' && Array.isArray(lhs)) becomeCall(node, construct, lhs.flat());
    if (type === 'unary' && value === '[') becomeCall(node, arrayConstructor(node), expressions);
    if (type === 'binary' && value === '&' && lhs && rhs) becomeCall(node, join, [lhs as SyntaxNode, rhs]);
  });
}

function becomeCall(node: SyntaxNode, callee: (...args: unknown[]) => unknown, args: SyntaxNode[]): void {
  const operands = { lhs: undefined, rhs: undefined, expressions: undefined };
  Object.assign(node, operands, { type: 'function', procedure: { type: 'value', value: callee }, arguments: args });
}

/** Whether AWS drops a member that has no value is unknown, so here it is an error. */
function construct(...keysAndValues: unknown[]): unknown {
  const result = bareObject();
  for (let index = 0; index < keysAndValues.length; index += 2) {
    const key = keysAndValues[index];
    const value = keysAndValues[index + 1];
    if (typeof key !== 'string') throw new Error('T1003: Key in object structure must evaluate to a string');
    if (value === undefined) {
      throw new Error(`The member ${JSON.stringify(key)} has no value, and AWS may not drop it. Test it with $exists`);
    }
    if (key in result) throw new Error(`D1009: Multiple key definitions evaluate to same key: ${JSON.stringify(key)}`);
    result[key === '_jsonata_lambda' || key === '_jsonata_function' ? shieldKey(key) : key] = value;
  }
  return result;
}

function arrayConstructor(node: SyntaxNode & { consarray?: boolean }) {
  const isConstructor = (node.expressions ?? []).map((item) => item.value === '[');
  return (...values: unknown[]) => {
    // `flatMap` would take several times as long.
    const result: unknown[] = [];
    values.forEach((value, index) => {
      if (Array.isArray(value) && !isConstructor[index]) for (const item of value) result.push(item);
      else if (value !== undefined) result.push(value);
    });
    checkMemory(result.length * BYTES_PER_ITEM);
    // The mark that keeps a path from flattening it.
    return node.consarray ? Object.defineProperty(result, 'cons', { value: true }) : result;
  };
}

const joinWith = (toText: Dialect['toText']) => (left: unknown, right: unknown) => {
  const text = (left === undefined ? '' : toText(left)) + (right === undefined ? '' : toText(right));
  checkMemory(text.length);
  return text;
};
