from django.contrib import admin
from django.urls import path
from rest_framework import generics, serializers

from .models import Post


def circumstances(request, user):
    """The tenant in the path counts where there is no post to say which it is."""
    match = request and request.resolver_match
    return {"scope": match.kwargs.get("tenant") if match else None}


class PostSerializer(serializers.ModelSerializer):
    class Meta:
        model = Post
        fields = ("id", "tenant", "author", "title", "published")
        read_only_fields = ("tenant", "author")


class Posts(generics.GenericAPIView):
    queryset = Post.objects.order_by("id")
    serializer_class = PostSerializer


class PostList(Posts, generics.ListAPIView):
    pass


class OnePost(Posts, generics.RetrieveUpdateDestroyAPIView):
    pass


class NewPost(Posts, generics.CreateAPIView):
    def perform_create(self, serializer):
        serializer.save(tenant=self.kwargs["tenant"], author=self.request.user)


urlpatterns = [
    path("admin/", admin.site.urls),
    path("posts", PostList.as_view()),
    path("posts/<int:pk>", OnePost.as_view()),
    path("<tenant>/posts", NewPost.as_view()),
]
