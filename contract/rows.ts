import { isObject, type Json, type JsonObject } from './json';

/** A DynamoDB attribute, with binary values as bytes or as Base64. */
export interface Attribute {
  readonly S?: string;
  readonly N?: string;
  readonly BOOL?: boolean;
  readonly NULL?: boolean;
  readonly M?: Readonly<Record<string, Attribute>>;
  readonly L?: readonly Attribute[];
  readonly SS?: readonly string[];
  readonly NS?: readonly string[];
  readonly B?: Uint8Array | string;
  readonly BS?: readonly (Uint8Array | string)[];
}

export const mapValues = <From, To>(
  object: Readonly<Record<string, From>>,
  change: (value: From) => To,
): Record<string, To> => Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value)]));

export const base64 = (bytes: Uint8Array | string): string =>
  typeof bytes === 'string' ? bytes : Buffer.from(bytes).toString('base64');

/** An item as plain JSON, as an action would read it. */
export const rowOfItem = (item: Readonly<Record<string, Attribute>>): JsonObject => mapValues(item, valueOf);

/** The SDK gives no value for an attribute that is named `__proto__`. */
function valueOf({ S, N, BOOL, M, L, SS, NS, B, BS }: Attribute = {}): Json {
  if (N !== undefined) return Number(N);
  return (
    S ??
    BOOL ??
    SS?.slice() ??
    (M && rowOfItem(M)) ??
    L?.map(valueOf) ??
    NS?.map(Number) ??
    (B && base64(B)) ??
    BS?.map(base64) ??
    null
  );
}

export type PlainAttribute =
  | { S: string }
  | { N: string }
  | { BOOL: boolean }
  | { NULL: true }
  | { L: PlainAttribute[] }
  | { M: Record<string, PlainAttribute> };

export const itemOfRow = (row: JsonObject): Record<string, PlainAttribute> =>
  mapValues(Object.fromEntries(Object.entries(row).filter(([, value]) => value !== undefined)), attributeOf);

function attributeOf(value: Json | undefined): PlainAttribute {
  if (typeof value === 'string') return { S: value };
  if (typeof value === 'number') return { N: String(value) };
  if (typeof value === 'boolean') return { BOOL: value };
  if (Array.isArray(value)) return { L: value.map(attributeOf) };
  return isObject(value) ? { M: itemOfRow(value) } : { NULL: true };
}
