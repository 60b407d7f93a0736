import { Injectable } from '@nestjs/common';
import { PublicationHandler } from './publication.handler.js';

/** Records what `unpublish` took off live. */
@Injectable()
export class UnpublishHandler extends PublicationHandler {
  protected readonly kind = 'unpublish';
}
