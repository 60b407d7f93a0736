import { Injectable } from '@nestjs/common';
import { ChangeHandler } from './change.handler.js';

/** Records a save: the record, what changed below it, and every owner above. */
@Injectable()
export class SaveHandler extends ChangeHandler {
  protected override readonly summarisesLinks: boolean = true;
}
