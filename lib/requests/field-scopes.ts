import { inspect } from 'node:util';
import type { ScopeValues } from '../database/scope.js';

interface Path {
  prev: Path | undefined;
  key: string | number;
}

/** The last argument of a GraphQL resolver. */
export interface FieldInfo {
  fieldName: string;
  fieldNodes: object[];
  path: Path;
  schema: object;
  operation: { operation: string; selectionSet: { selections: object[] } };
  /** A new object for each execution. */
  variableValues: object;
}

interface Execution {
  byPath: Map<string, ScopeValues>;
  /** Whether a field below a root field has a scope of its own. */
  isNested: boolean;
}

/** The scope of each field that has its own, for the fields below it. Root fields run side by side, so none is the request's. */
export class FieldScopes {
  private readonly executions = new WeakMap<object, Execution>();
  /** Each event of a subscription is a new execution. It has the subscription's field, context and variables. */
  private readonly subscriptions = new WeakMap<object, WeakMap<object, Map<string, ScopeValues>>>();

  set({ variableValues, path }: FieldInfo, values: ScopeValues): void {
    const execution = this.executions.get(variableValues) ?? { byPath: new Map(), isNested: false };
    this.executions.set(variableValues, execution);
    execution.byPath.set(textOf(path), values);
    execution.isNested ||= path.prev !== undefined;
  }

  /** The field's own scope, or that of the nearest field above it. */
  get({ variableValues, path }: FieldInfo): ScopeValues | undefined {
    const execution = this.executions.get(variableValues);
    if (!execution) return undefined;
    for (let field: Path | undefined = path; field; field = field.prev) {
      const values = execution.isNested || !field.prev ? execution.byPath.get(textOf(field)) : undefined;
      if (values) return values;
    }
    return undefined;
  }

  setSubscription(info: FieldInfo, context: unknown, values: ScopeValues): void {
    this.subscriptionsOf(info, context).set(textOfVariables(info), values);
  }

  getSubscription(info: FieldInfo, context: unknown): ScopeValues | undefined {
    return this.subscriptionsOf(info, context).get(textOfVariables(info));
  }

  private subscriptionsOf({ fieldNodes: [node] }: FieldInfo, context: unknown): Map<string, ScopeValues> {
    const owner = typeof context === 'object' && context !== null ? context : node;
    if (!this.subscriptions.has(node)) this.subscriptions.set(node, new WeakMap());
    const byContext = this.subscriptions.get(node)!;
    if (!byContext.has(owner)) byContext.set(owner, new Map());
    return byContext.get(owner)!;
  }
}

function textOf({ prev, key }: Path): string {
  return prev ? `${textOf(prev)}.${key}` : String(key);
}

function textOfVariables({ variableValues }: FieldInfo): string {
  return inspect(
    { ...variableValues },
    { depth: null, maxArrayLength: null, maxStringLength: null, sorted: true },
  );
}
