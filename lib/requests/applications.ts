import type { ExecutionContext } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import type { Enter } from './bind-result.js';
import type { Handler, Method } from './handlers.js';
import type { Route } from './route-finder.js';
import type { Soon } from './soon.js';

// The hooks into Nest are made once for the process. Each finds here the application that it is called for, and does
// nothing for one without the module. An application is never taken out, because it serves requests while it shuts down.

/** One application's part in the hooks. */
export interface Application {
  /** Whether this very object is one of its controllers or providers. */
  holds(instance: object): boolean;
  /** The way into the scope for the guards or, with `isAdmitted`, for the handler. */
  open(context: ExecutionContext, isAdmitted: boolean): Soon<Enter>;
  /** Called in the handler's scope. What it returns, if anything, is awaited as the handler ends. */
  beginHandler(context: ExecutionContext): (() => Promise<void>) | undefined;
  /** The guards have not let the request in. */
  refuse(context: ExecutionContext): void;
  runConnectionHook(args: unknown[], instance: object, hook: Method, work: () => unknown): unknown;
  /** `register` gives the route to Express or Fastify. */
  addRoute(route: Route, register: () => void): void;
  /** `work` runs a route: its guards, its handler and its response. */
  runRoute(handler: Handler, args: unknown[], work: () => unknown): unknown;
  /** `work` creates the request-scoped providers of a route or a resolver, and then calls it. */
  provide(handler: Handler, args: unknown[], type: string, work: () => unknown): Promise<unknown>;
  /** `work` creates the request-scoped providers of this gateway, or of this controller of a microservice. */
  provideForMessage(instance: object, contextId: object, work: () => unknown): unknown;
  /** `work` creates a provider that many requests share. */
  provideDurable(work: () => unknown): unknown;
}

const known = new Set<WeakRef<Application>>();
/** By module, by request-scoped instance, and by the object of Nest's that runs guards or handlers. */
const owners = new WeakMap<object, Application[]>();

export function addApplication(application: Application, modules: ModulesContainer, parts: object[]): void {
  for (const entry of known) if (!entry.deref()) known.delete(entry);
  known.add(new WeakRef(application));
  for (const part of [...modules.values(), ...parts]) owners.set(part, [...ownersOf(part), application]);
}

export function ownersOf(part: object): Application[] {
  return owners.get(part) ?? [];
}

export function noteOwners(instance: object, applications: Application[]): void {
  owners.set(instance, applications);
}

/** The applications that have this controller or provider. The answer is kept for the `consumer` that asks. */
export function applicationsOf(instance: object, consumer?: object): Application[] {
  const noted = (consumer && owners.get(consumer)) ?? owners.get(instance);
  if (noted) return noted;
  const holders = [...known]
    .flatMap((entry) => entry.deref() ?? [])
    .filter((application) => application.holds(instance));
  if (consumer && holders.length > 0) owners.set(consumer, holders);
  return holders;
}

/** Runs `work` inside what each of the applications puts around it. */
export function within<Result>(
  applications: Application[],
  around: (application: Application, work: () => unknown) => unknown,
  work: () => Result,
): Result {
  const outermost = applications.reduce<() => unknown>(
    (inner, application) => () => around(application, inner),
    work,
  );
  return outermost() as Result;
}
