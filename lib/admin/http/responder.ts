import { type ExecutionContext, Injectable } from '@nestjs/common';
import { SnapshotsError } from '../../errors/snapshots.error.js';
import type { AdminRequest } from '../admin.options.js';
import { Access } from '../api/access.js';
import { AdminServices } from '../api/admin-services.js';
import { Presenter } from '../api/presenter.js';
import { Titles } from '../api/titles.js';
import { failureOf } from './failure.js';
import { refuseForgery } from './forgery.js';
import { type Inputs, invalid, parseInputs } from './inputs.js';
import type { Operation } from './operation.js';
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
    const headers: Record<string, string> = { 'Content-Type': 'application/json; charset=utf-8' };
    try {
      if (operation.method !== 'GET') refuseForgery(request);
      await access.require('view', null);
      if (operation.method !== 'GET' && services.settings.readOnly) {
        throw new SnapshotsError('FORBIDDEN', 'The history page is read-only.');
      }
      const input = {
        ...parseInputs(parameters, { ...request.query, ...request.params }),
        ...(operation.method === 'GET' ? {} : parseInputs(body, bodyOf(request, body))),
      };
      const result = await operation.handle(input, {
        services,
        access,
        present: new Presenter(services, access, titles),
        ifMatch: request.headers['if-match'] as string | undefined,
        setEtag: (etag) => (headers.ETag = `"${etag}"`),
      });
      this.send(context, 200, headers, JSON.stringify(result));
    } catch (error) {
      const shown = await access
        .censor(error)
        .then((one) => titles.censor(one))
        .catch((other: unknown) => other);
      const failure = failureOf(shown, Object.keys({ ...parameters, ...body }));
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

function bodyOf({ body, headers }: HttpRequest, inputs: Inputs): Record<string, unknown> {
  if (!(Number(headers['content-length']) > 0) && headers['transfer-encoding'] === undefined) return {};
  const isJson = /^application\/json\b/i.test(String(headers['content-type']));
  if (!isJson || typeof body !== 'object' || body === null || Array.isArray(body)) {
    throw invalid('body', 'must be a JSON object, sent as application/json.');
  }
  const unknown = Object.keys(body).find((name) => !Object.hasOwn(inputs, name));
  if (unknown === undefined) return body as Record<string, unknown>;
  const known = Object.keys(inputs).join(', ') || 'nothing';
  throw invalid(unknown.slice(0, 80), `is not a property of this body. It takes: ${known}.`);
}
