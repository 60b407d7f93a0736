import { Injectable } from '@nestjs/common';
import { ChangeHandler } from './change.handler.js';

/** Records a deletion, with what went with it and the owners that the record had. */
@Injectable()
export class DeleteHandler extends ChangeHandler {}
