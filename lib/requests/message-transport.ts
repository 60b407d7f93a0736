import type { ExecutionContext } from '@nestjs/common';
import type { ScopeValues } from '../database/scope.js';
import { orLive, type RequestScope, type Transport, whenReady } from './request-scope.js';

/** Gateways, microservices and other packages' transports. A message owes no point to the code that opened its connection. */
export class MessageTransport implements Transport {
  constructor(private readonly requests: RequestScope) {}

  async begin(context: ExecutionContext): Promise<ScopeValues> {
    const { current } = this.requests.scope;
    const notes = this.requests.finishing.follow();
    return { ...current, notes, isChosen: false, stage: await this.requests.stageOf(context) };
  }

  admit(context: ExecutionContext, values: ScopeValues): Promise<void> {
    return this.requests.addAuthorAndContext(context, values);
  }

  isLastHandler(): boolean {
    return true;
  }

  /** A gateway's connection hook has no guards, and so no author. It must not be put off behind the client's first message. */
  runConnectionHook(context: ExecutionContext, hook: () => unknown): unknown {
    const stage = orLive(() => this.requests.stageOf(context));
    return whenReady(stage, (found) => this.requests.scope.runApart({ stage: found }, hook));
  }
}
