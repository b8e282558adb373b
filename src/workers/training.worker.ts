import { createTrainingTasks } from '../train/tasks.js';
import { serve } from './serve.js';

serve(createTrainingTasks());
