import { Inject, Injectable } from '@nestjs/common';
import { ContentModel } from '../../content/content-model.js';
import { Database } from '../../database/database.js';
import {
  AuthorContext,
  BatchService,
  HistoryService,
  PreviewService,
  PublishingService,
  RecordService,
  ReleaseService,
  ScheduleService,
  StageService,
} from '../../index.js';
import { ADMIN_SETTINGS, type SnapshotsAdminSettings } from '../admin.options.js';
import { Addresses } from './addresses.js';
import { Vocabulary } from './vocabulary.js';

/** All that the operations work with. */
@Injectable()
export class AdminServices {
  constructor(
    @Inject(ADMIN_SETTINGS) readonly settings: SnapshotsAdminSettings,
    readonly database: Database,
    readonly model: ContentModel,
    readonly authors: AuthorContext,
    readonly stages: StageService,
    readonly records: RecordService,
    readonly history: HistoryService,
    readonly publishing: PublishingService,
    readonly releases: ReleaseService,
    readonly schedules: ScheduleService,
    readonly batches: BatchService,
    readonly previews: PreviewService,
    readonly addresses: Addresses,
    readonly vocabulary: Vocabulary,
  ) {}
}
