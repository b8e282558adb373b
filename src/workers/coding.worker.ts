import { codingTasks } from '../codec/tasks.js';
import { serve } from './serve.js';

serve(codingTasks);
