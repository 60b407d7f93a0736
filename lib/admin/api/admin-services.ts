import { Inject, Injectable } from '@nestjs/common';
import { BatchService } from '../../batches/batch.service.js';
import { PreviewService } from '../../batches/preview.service.js';
import { Database } from '../../database/database.js';
import { HistoryService } from '../../history/history.service.js';
import { MomentFinder } from '../../history/moment-finder.js';
import { MomentReader } from '../../history/moment-reader.js';
import { ScheduleService } from '../../scheduling/schedule.service.js';
import { PublishingService } from '../../publishing/publishing.service.js';
import { ReleaseService } from '../../releases/release.service.js';
import { SiteOperations } from '../../releases/site-operations.js';
import { ADMIN_SETTINGS, type SnapshotsAdminSettings } from '../admin.options.js';
import { Addresses } from './addresses.js';
import { ChoicePlans } from './choice-plans.js';
import { ContentList } from './content-list.js';
import { ContentTree } from './content-tree.js';
import { Impact } from './impact.js';
import { OwnedTitles } from './owned-titles.js';
import { Pictures } from './pictures.js';
import { ScheduleOutlook } from './schedule-outlook.js';
import { Targets } from './targets.js';
import { Vocabulary } from './vocabulary.js';

/** All that the operations work with. */
@Injectable()
export class AdminServices {
  constructor(
    @Inject(ADMIN_SETTINGS) readonly settings: SnapshotsAdminSettings,
    readonly database: Database,
    readonly history: HistoryService,
    readonly publishing: PublishingService,
    readonly releases: ReleaseService,
    readonly schedules: ScheduleService,
    readonly batches: BatchService,
    readonly previews: PreviewService,
    readonly choicePlans: ChoicePlans,
    readonly addresses: Addresses,
    readonly lists: ContentList,
    readonly trees: ContentTree,
    readonly impact: Impact,
    readonly site: SiteOperations,
    readonly moments: MomentFinder,
    readonly momentReader: MomentReader,
    readonly outlook: ScheduleOutlook,
    readonly vocabulary: Vocabulary,
    readonly targets: Targets,
    readonly pictures: Pictures,
    readonly ownedTitles: OwnedTitles,
  ) {}
}
