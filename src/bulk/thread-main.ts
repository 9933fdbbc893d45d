// What a thread of the bulk build runs: one task, whose result it posts back.
import { parentPort, workerData } from 'node:worker_threads';
import { runTask, type Task, type TaskName } from './tasks.js';

parentPort!.postMessage(runTask(workerData as Task<TaskName>));
