import type { Child } from 'hono/jsx';
import type { FormState, Markup } from '../../pages/kit.js';
import type { Screen } from './screen.js';

const SECTIONS = ['overview', 'users', 'roles', 'clients', 'audit', 'keys'] as const;

interface FrameProps {
  screen: Screen;
  section: (typeof SECTIONS)[number];
  /** Default: the name of the section. */
  title?: string;
  /** Beside the heading. */
  tools?: Child;
  /** A form that was refused. */
  form?: FormState;
  children: Child;
}

export function Frame({ screen, section, title, tools, form, children }: FrameProps): Markup {
  const { t, Layout, Notice, href, parts, site } = screen;
  const heading = title ?? t(`admin.${section}`);
  const navigation = (
    <nav aria-label={t('admin.title')}>
      {SECTIONS.filter((each) => each !== 'clients' || parts.oauth).map((each) => (
        <a href={href(each === 'overview' ? '' : `/${each}`)} aria-current={each === section ? 'true' : undefined}>
          {t(`admin.${each}`)}
        </a>
      ))}
      <a href={`${site.basePath}/account`}>{t('admin.account')}</a>
    </nav>
  );
  return (
    <Layout title={heading} wide navigation={navigation} stylesheets={[screen.stylesheetUrl]}>
      <div class="heading">
        <h1>{heading}</h1>
        {tools && <div class="tools">{tools}</div>}
      </div>
      <Notice text={screen.notice} />
      <Notice text={form?.error} isError />
      {form?.failure?.code === 'edit_conflict' && (
        <p>
          <a href={screen.visit.url}>{t('admin.reload')}</a>
        </p>
      )}
      {children}
    </Layout>
  );
}

export function Time({ at }: { at: Date }): Markup {
  const text = at.toISOString();
  return <time datetime={text}>{text.slice(0, 19).replace('T', ' ')}</time>;
}
