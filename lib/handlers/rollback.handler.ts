import { Injectable } from '@nestjs/common';
import { ChangeHandler } from './change.handler.js';

/** Records what `rollback`, `restore` or `revertToLive` wrote to the draft. */
@Injectable()
export class RollbackHandler extends ChangeHandler {}
