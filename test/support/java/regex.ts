import { isDeterministic, lengthsOf } from './regex-length';
import { isLineBreak, JavaSyntax, otherCase } from './regex-syntax';

/*
 * A backtracking matcher that answers as Java 17's does. Each part is built into a function of a position, which says
 * whether that part and all that follows it match there.
 */

/** A default stack lasts for 1,000 to 2,000 rounds of a group, and longer where only the width of a round changes. */
const STACK = 3000;
const COST = { round: 3, width: 1 };

/** Once optimized, Node 24's `codePointAt` reads past the end of a slice that ends in half a character. */
const codeAt = (text, at) => (at === text.length - 1 ? text.charCodeAt(at) : text.codePointAt(at));
const widthAt = (text, at) => (codeAt(text, at) > 0xffff ? 2 : 1);
const widthBefore = (text, at) => (at > 1 ? widthAt(text, at - 2) : 1);
const isInCrLf = (text, at) => text[at - 1] === '\r' && text[at] === '\n';
const breaksAt = (text, at) => isLineBreak(text.charCodeAt(at));

function isAtEnd(text, at, multiline = false) {
  if (at === text.length) return true;
  const isLast = at === text.length - 1 || (at === text.length - 2 && isInCrLf(text, at + 1));
  return (multiline || isLast) && breaksAt(text, at) && !isInCrLf(text, at);
}

/** Letters and digits of any script count, and so do the marks on them. */
function isAtBoundary(text, at) {
  const isWord = (index) => /^[\p{L}\p{Nd}_]/u.test(text.slice(index, index + 2));
  const isMark = (index) => /^\p{Mn}/u.test(text.slice(index)) && /[\p{L}\p{Nd}]\p{Mn}*$/u.test(text.slice(0, index));
  const before = at - widthBefore(text, at);
  return (at > 0 && (isWord(before) || isMark(before))) !== (isWord(at) || isMark(at));
}

const ANCHORS = {
  '^': (text, at, multiline) =>
    multiline ? at < text.length && (at === 0 || (breaksAt(text, at - 1) && !isInCrLf(text, at))) : at === 0,
  $: isAtEnd,
  A: (_, at) => at === 0,
  Z: (text, at) => isAtEnd(text, at),
  z: (text, at) => at === text.length,
  b: isAtBoundary,
  B: (text, at) => !isAtBoundary(text, at),
};

class Program {
  constructor({ source, ignoreCase, multiline }) {
    this.multiline = multiline;
    this.syntax = new JavaSyntax(source, ignoreCase);
    this.matchesAt = this.choice(this.syntax.options, (at) => ((this.end = at), true));
  }

  findAll(text) {
    try {
      return this.search(text);
    } catch (error) {
      // Node's own stack may give out a little sooner.
      throw error.name === 'RangeError' ? new Error('java.lang.StackOverflowError') : error;
    }
  }

  search(text) {
    const found = [];
    Object.assign(this, { text, depth: 0 });
    for (let index = 0, from = -1; index <= text.length;) {
      if (from < 0) [from, this.captures] = [index, []];
      if (this.matchesAt(index)) {
        const groups = Array.from({ length: this.syntax.groups }, (_, at) => this.captures[at + 1]);
        found.push(Object.assign([text.slice(index, this.end), ...groups], { index }));
        [from, index] = [-1, Math.max(this.end, index + 1)];
      } else index += this.syntax.startsWhole ? widthAt(text, index) : 1;
    }
    return found;
  }

  deeper(cost, go) {
    if ((this.depth += cost) > STACK) throw new RangeError();
    const matched = go();
    this.depth -= cost;
    return matched;
  }

  build(node, next) {
    return this[node.kind](node, next);
  }

  choice(options, next) {
    const built = options.map((nodes) => nodes.reduceRight((rest, node) => this.build(node, rest), next));
    return built.length === 1 ? built[0] : (at) => built.some((option) => option(at));
  }

  set({ has }, next) {
    return (at) => at < this.text.length && has(codeAt(this.text, at)) && next(at + widthAt(this.text, at));
  }

  anchor({ sign }, next) {
    return (at) => ANCHORS[sign](this.text, at, this.multiline) && next(at);
  }

  reference({ number, ignoreCase }, next) {
    const fold = (code) => (ignoreCase ? Math.max(code, otherCase(code)) : code);
    return (at) => {
      const wanted = this.captures[number];
      if (wanted === undefined) return false;
      const same = (unit, index) => fold(unit.charCodeAt(0)) === fold(this.text.charCodeAt(at + index));
      return wanted.split('').every(same) && next(at + wanted.length);
    };
  }

  group({ options, number }, next) {
    if (!number) return this.choice(options, next);
    let start;
    const body = this.choice(options, (at) => {
      const [earlier, own] = [this.captures[number], start];
      this.captures[number] = this.text.slice(start, at);
      if (next(at)) return true;
      [this.captures[number], start] = [earlier, own];
      return false;
    });
    return (at) => ((start = at), body(at));
  }

  ahead({ options, negate }, next) {
    const body = this.choice(options, () => true);
    return (at) => body(at) !== negate && next(at);
  }

  /** It steps back by UTF-16 units, unless the pattern has a character outside the BMP written out. */
  behind({ options, negate, byCharacters }, next) {
    const [least, most] = lengthsOf([{ kind: 'group', options }]);
    let target;
    const body = this.choice(options, (at) => at === target);
    const back = (at, count) => {
      if (!byCharacters) return (at - count) | 0;
      for (; count > 0 && at > 0; count--) at -= widthBefore(this.text, at);
      return count < 0 ? this.text.length : at;
    };
    return (at) => {
      let found = false;
      const furthest = Math.max(back(at, most), 0);
      for (let from = back(at, least); !found && from >= furthest; from = from > 0 ? back(from, 1) : -1) {
        target = at;
        found = body(from);
      }
      return found !== negate && next(at);
    };
  }

  repeat(node, next) {
    const { body, min, max, lazy } = node;
    if (min > 0 || max !== 1) return isDeterministic(body) ? this.loop(node, next) : this.recursion(node, next);
    const once = this.build(body, next);
    return lazy ? (at) => next(at) || once(at) : (at) => once(at) || next(at);
  }

  loop({ body, min, max, lazy }, next) {
    let end;
    const round = this.build(body, (at) => ((end = at), true));
    const isFlat = lazy || (body.kind === 'set' && max === Infinity);
    return (start) => {
      const [stops, earlier] = [[start], this.captures[body.number]];
      const goOn = (count) => {
        if (body.number) this.captures[body.number] = count ? this.text.slice(stops[count - 1], stops[count]) : earlier;
        return count >= min && next(stops[count]);
      };
      let changes = 0;
      for (let count = 0; ; count++) {
        if (lazy && goOn(count)) return true;
        if (count === max || !round(stops[count]) || (count >= min && end === stops[count])) break;
        if (!isFlat && count > 0 && end - stops[count] !== stops[count] - stops[count - 1]) changes++;
        stops.push(end);
      }
      if (!lazy && this.deeper(changes * COST.width, () => stops.findLastIndex((_, count) => goOn(count)) >= 0))
        return true;
      if (body.number) this.captures[body.number] = earlier;
      return false;
    };
  }

  /** A round that matches nothing is the last, even before the least count. */
  recursion({ body, min, max, lazy }, next) {
    let current;
    const decide = (at, count) => {
      const again = () => {
        const outer = current;
        current = { start: at, count: count + 1 };
        const matched = count < max && this.deeper(COST.round, () => round(at));
        current = outer;
        return matched;
      };
      return count < min ? again() : lazy ? next(at) || again() : again() || next(at);
    };
    const round = this.build(body, (at) => (at > current.start ? decide(at, current.count) : next(at)));
    return (at) => decide(at, 0);
  }
}

const programs = new WeakMap();

/** Stands in for `RegExp`. Like jsonata-java, it finds every match even when only the first is wanted. */
export class JavaRegex {
  lastIndex = 0;

  constructor(pattern) {
    if (!programs.has(pattern)) programs.set(pattern, new Program(pattern));
    this.program = programs.get(pattern);
  }

  exec(text) {
    if (text !== this.text) Object.assign(this, { matches: this.program.findAll(text), text, passed: 0 });
    if (!(this.matches[this.passed - 1]?.index < this.lastIndex)) this.passed = 0;
    while (this.matches[this.passed]?.index < this.lastIndex) this.passed++;
    const match = this.matches[this.passed] ?? null;
    this.lastIndex = match ? match.index + match[0].length : 0;
    return match;
  }
}
