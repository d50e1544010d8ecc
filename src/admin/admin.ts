import type { PagesSettings } from '../pages/options.js';
import type { Route } from '../request/routes.js';
import { apiRoutes } from './api/routes.js';
import { consoleRoutes } from './console/routes.js';
import type { AdminParts } from './parts.js';

export function adminRoutes(parts: AdminParts, pages: PagesSettings): Route[] {
  return [...apiRoutes(parts), ...consoleRoutes(parts, pages)];
}
