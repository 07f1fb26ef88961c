unit_tests += {'survey': {'sources': files('test_survey.c'), 'dependencies': [survey_dep]}}
