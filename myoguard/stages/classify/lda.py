"""Linear discriminant analysis, the field's usual baseline."""

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from myoguard.stages.classify.base import CLASSIFIERS

CLASSIFIERS.add("lda", LinearDiscriminantAnalysis)
