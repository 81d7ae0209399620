import type { StorybookConfig } from '@storybook/react-vite'

export default {
  stories: ['../stories/**/*.stories.tsx'],
  framework: '@storybook/react-vite',
  previewHead: (head) => `${head}<link rel="icon" href="data:,">`,
  core: { disableTelemetry: true, disableWhatsNewNotifications: true },
  features: { controls: false, actions: false, sidebarOnboardingChecklist: false },
  // Docgen needs the compiler API, which TypeScript 7 does not have.
  typescript: { reactDocgen: false },
  // Stories and error messages show the names of classes.
  viteFinal: (config) => ({ ...config, build: { ...config.build, minify: false } }),
} satisfies StorybookConfig
