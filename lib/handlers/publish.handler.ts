import { Injectable } from '@nestjs/common';
import { PublicationHandler } from './publication.handler.js';

/** Records what `publish` put live. */
@Injectable()
export class PublishHandler extends PublicationHandler {
  protected readonly kind = 'publish';
}
