import { NestFactory } from '@nestjs/core';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { WithHistoryPageModule } from './with-history-page.module.js';

async function print() {
  // A preview creates no providers, so it needs no database.
  const app = await NestFactory.create(WithHistoryPageModule, { preview: true, logger: false });
  console.log(JSON.stringify(SwaggerModule.createDocument(app, new DocumentBuilder().build())));
}
void print();
