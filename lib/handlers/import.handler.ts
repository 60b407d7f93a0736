import { Injectable } from '@nestjs/common';
import { ChangeHandler } from './change.handler.js';

/** Records an import of `records` as one snapshot. */
@Injectable()
export class ImportHandler extends ChangeHandler {}
