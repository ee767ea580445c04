from django.db import models


class WorkerShift(models.Model):
    """The latest call for workers on a task. Those who were called before it stop."""

    task = models.CharField(max_length=120, primary_key=True)
    token = models.CharField(max_length=32)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.task
