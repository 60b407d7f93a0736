import { Injectable } from '@nestjs/common';
import { ChangeHandler } from './change.handler.js';

/** Records a new order of `records` as one snapshot. Pass their owner as `record` to make it the origin. */
@Injectable()
export class ReorderHandler extends ChangeHandler {}
