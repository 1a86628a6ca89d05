"""The built-in studies, and loading any study."""

from bmidas_flows.studies.loading import BUILT_IN, FOLDER, StudyFile, load_study
