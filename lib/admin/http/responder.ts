import { type ExecutionContext, Injectable } from '@nestjs/common';
import { SnapshotsError } from '../../index.js';
import type { AdminRequest } from '../admin.options.js';
import { Access } from '../api/access.js';
import { AdminServices } from '../api/admin-services.js';
import { rewordEmbargo } from '../api/embargoes.js';
import { Presenter } from '../api/presenter.js';
import type { Failure } from '../api/shapes.js';
import { Titles } from '../api/titles.js';
import { failureOf, namingPoint } from './failure.js';
import { refuseForgery } from './forgery.js';
import { invalid, parseInputs } from './inputs.js';
import { isInPath, type Operation } from './operation.js';
import { COMMON_HEADERS, type PageDocument, pageDocument } from './page-document.js';

interface HttpRequest extends AdminRequest {
  query: Record<string, unknown>;
  params: Record<string, unknown>;
  body?: unknown;
}

/**
 * Answers a request that has passed the guards. It writes the response itself, so that the application's
 * serialisers, envelopes and filters cannot change what the page relies on.
 */
@Injectable()
export class Responder {
  private readonly document: PageDocument;

  constructor(private readonly services: AdminServices) {
    this.document = pageDocument(services.settings);
  }

  /** The document holds no content. A user who is refused gets it too, and it tells them so. */
  async page(context: ExecutionContext): Promise<void> {
    const status = await new Access(this.services, context).require('view', null).then(
      () => 200,
      (error: unknown) => failureOf(error, []).statusCode,
    );
    this.send(context, status, this.document.headers, this.document.body);
  }

  async answer(operation: Operation, context: ExecutionContext): Promise<void> {
    const { services } = this;
    const { parameters = {}, body = {} } = operation;
    const request = context.switchToHttp().getRequest<HttpRequest>();
    const access = new Access(services, context);
    const titles = new Titles(services, access);
    const present = new Presenter(services, access, titles);
    const headers: Record<string, string> = { 'Content-Type': 'application/json; charset=utf-8' };
    const ifMatch = request.headers['if-match'] as string | undefined;
    let input = {};
    const explain = (error: unknown): Promise<Failure> =>
      namingPoint(error, input, operation, services)
        .then((one) => rewordEmbargo(one, { services, access, present }))
        .then((one) => access.censor(one))
        .then((one) => titles.censor(one))
        .catch((other: unknown) => other)
        .then((shown) => failureOf(shown, Object.keys({ ...parameters, ...body })));
    try {
      if (operation.method !== 'GET') refuseForgery(request);
      await access.require('view', null);
      if (operation.method !== 'GET' && services.settings.readOnly) {
        throw new SnapshotsError('FORBIDDEN', 'The history page is read-only.');
      }
      input = {
        ...parseAddress(operation, request),
        ...(operation.method === 'GET' ? {} : parseInputs('The body', body, bodyOf(request))),
      };
      if (operation.asks) await access.require(operation.asks, null);
      const result = await operation.handle(input, {
        services,
        access,
        present,
        ifMatch: ifMatch === '*' ? undefined : ifMatch,
        failureOf: explain,
        setEtag: (etag) => (headers.ETag = `"${etag}"`),
      });
      this.send(context, 200, headers, JSON.stringify(operation.result.parse(result)));
    } catch (error) {
      const failure = await explain(error);
      this.send(context, failure.statusCode, headers, JSON.stringify(failure));
    }
  }

  private send(
    context: ExecutionContext,
    status: number,
    headers: Record<string, string>,
    body: string,
  ): void {
    // Express and Fastify both have these three methods.
    const response = context.switchToHttp().getResponse<HttpResponse>();
    const all = { ...COMMON_HEADERS, ...headers };
    for (const [name, value] of Object.entries(all)) response.header(name, value);
    response.status(status).send(body);
  }
}

interface HttpResponse {
  header(name: string, value: string): unknown;
  status(code: number): { send(body: string): unknown };
}

/** Other parameters in the path belong to the application's global prefix. */
function parseAddress(operation: Operation, { params, query }: HttpRequest): object {
  const part = <Value>(all: Record<string, Value> = {}, inPath: boolean): Record<string, Value> =>
    Object.fromEntries(Object.entries(all).filter(([name]) => isInPath(operation, name) === inPath));
  return {
    ...parseInputs('The path', part(operation.parameters, true), part(params, true)),
    ...parseInputs('The query', part(operation.parameters, false), { ...query }),
  };
}

function bodyOf({ body, headers }: HttpRequest): Record<string, unknown> {
  if (!(Number(headers['content-length']) > 0) && headers['transfer-encoding'] === undefined) return {};
  const isJson = /^application\/json\b/i.test(String(headers['content-type']));
  if (!isJson || typeof body !== 'object' || body === null || Array.isArray(body)) {
    throw invalid('body', 'must be a JSON object, sent as application/json.');
  }
  return body as Record<string, unknown>;
}
