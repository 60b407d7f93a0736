import { DataSource } from 'typeorm';
import { Block, Page } from './app.module.js';

export default new DataSource({ type: 'postgres', url: process.env.DATABASE_URL, entities: [Page, Block] });
