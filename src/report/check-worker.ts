import { parentPort, workerData } from 'node:worker_threads';
import { check } from '../check/index.js';

parentPort?.postMessage(check(workerData));
